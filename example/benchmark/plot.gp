# Draws the scan of one race, NAME.csv, as time against error: gnuplot -e "name='NAME'" plot.gp
# It shows adaptive_efcm (side 1), and the three peers (side 0) that reach 1e-7 first.

set datafile separator ","
data = name.".csv"
set terminal pngcairo size 640,360 font "sans,9"
set output name.".png"
set title name noenhanced
set grid linecolor "gray80"
set key left top Left reverse samplen 2
set logscale xy
set format xy "10^{%L}"
set xlabel "error"
set ylabel "seconds"
set xrange [1e-2:1e-11]

sets(side, count) = system(sprintf("awk -F, '/^\"/ { n++; next } NF && $5 == %d && $2 <= 1e-7 { print $3, n }' %s", side, data). \
    sprintf(" | sort -g | awk '!seen[$2]++ { print $2 }' | head -%d | xargs", count))
label(m) = system(sprintf("awk -F'\"' 'NF > 1 && ++n == %d { print $2 }' %s", m, data))
peers = sets(0, 3)
plot for [i = 1:words(peers)] data index (word(peers, i) - 1) using 2:3 with linespoints \
        pointtype (2 * i + 2) pointsize 0.6 linecolor rgb word("#303030 #1565c0 #2e7d32", i) \
        title label(word(peers, i) + 0) noenhanced, \
    for [m in sets(1, 1)] data index (m - 1) using 2:3 with linespoints \
        pointtype 7 pointsize 0.6 linewidth 2.5 linecolor rgb "#d50000" title label(m + 0) noenhanced
