# Draws families.csv: for each family, how many times sooner than the fastest peer we reach an error.

set datafile separator ","
set terminal pngcairo size 720,400 font "sans,10"
set output "families.png"
set xlabel "the fastest peer's time over ours: right of the line, we are sooner"
set logscale x 2
set xrange [1.0 / 16:8]
set xtics ("1/16" 1.0 / 16, "1/8" 1.0 / 8, "1/4" 0.25, "1/2" 0.5, 1, 2, 4, 8)
set yrange [10.7:-0.7]
set grid ytics linecolor "gray70"
set key top right title "error" samplen 1
set arrow from 1, graph 0 to 1, graph 1 nohead linewidth 2
plot for [i = 1:3] "families.csv" using i + 1:0:ytic(1) with points \
    pointtype 2 * i + 3 pointsize 1.4 linecolor rgb word("#e69f00 #009e73 #0050a0", i) \
    title word("1e-3 1e-6 1e-9", i)
