# Draws the scan of one race, NAME.csv, as time against error: gnuplot -e "name='NAME'" plot.gp
# Peers are black. Runs with a stage tolerance (side 2) are left out.

set datafile separator ","
data = name.".csv"
set terminal pngcairo size 760,360 font "sans,9"
set output name.".png"
set title name noenhanced
set grid linecolor "gray80"
set key outside right top Left reverse samplen 2 font ",8"
set logscale xy
set format xy "10^{%L}"
set xlabel "error"
set ylabel "seconds"
set xrange [1e-2:1e-12]

sets = system("grep -c '^\"' ".data) + 0
side(m) = system(sprintf("awk -F, '/^\"/ { n++; next } n == %d && NF { print $5; exit }' %s", m, data)) + 0
label(m) = system(sprintf("awk -F'\"' 'NF > 1 && ++n == %d { print $2 }' %s", m, data))
shown = ""
do for [m = 1:sets] { if (side(m) != 2) { shown = shown." ".m } }
plot for [m in shown] data index (m - 1) using 2:3 with linespoints \
    pointtype (m + 0) pointsize 0.5 linewidth (side(m + 0) == 3 ? 2.5 : 1) \
    linecolor rgb (side(m + 0) == 0 ? 0x303030 : side(m + 0) == 3 ? 0xd50000 : hsv2rgb(0.1 + 0.09 * ((m + 0) % 9), 0.9, 0.8)) \
    title label(m + 0) noenhanced
