# Draws what the examples have written in the current folder.

set terminal pngcairo size 420,340 font "sans,9"
unset key
set autoscale fix
set format cb "%g"
set palette defined (0 "#2166ac", 1 "#f7f7f7", 2 "#b2182b") maxcolors 32

set output "kuramoto_sivashinsky.png"
set title "Kuramoto-Sivashinsky: u"
set xlabel "x"
set ylabel "t"
plot "kuramoto_sivashinsky.txt" matrix using ($1 * pi / 8):($2 / 2):3 with image

set output "schrodinger.png"
set title "Nonlinear Schrodinger: |u|"
plot [-5:5] "schrodinger.txt" matrix using ($1 * 40 / 512 - 20):($2 / 32):3 with image

set ylabel "y"
set output "gray_scott.png"
set title "Gray-Scott: v at t = 4000"
plot "gray_scott.txt" index 8 matrix using ($1 * 1.5 / 128):($2 * 1.5 / 128):3 with image

set output "allen_cahn.png"
set title "Allen-Cahn: u at t = 12"
plot "allen_cahn.txt" index 6 matrix using ($1 / 128):($2 / 128):3 with image

set output "brusselator.png"
set title "Brusselator: u at t = 11.5"
plot "brusselator.txt" index 23 matrix using ($1 / 64):($2 / 64):3 with image

set output "turing_fft.png"
set title "Schnakenberg: u at t = 2"
plot "turing_fft.txt" matrix using ($1 / 128):($2 / 128):3 with image

set output "heat_wave_ilut.png"
set title "Heat between two walls: u at t = 0.3"
plot "heat_wave_ilut.txt" matrix using ($1 / 128):($2 / 128):3 with image

set output "flame_mpi.png"
set title "A flame in a cube: u on its floor at t = 15"
plot "flame_mpi.txt" matrix using ($1 / 48):($2 / 48):3 with image

set output "navier_stokes.png"
set title "Navier-Stokes: the vorticity at t = 16"
plot "navier_stokes.txt" matrix using ($1 * pi / 64 - pi):($2 * pi / 64 - pi):3 with image

set output "fisher_mpi.png"
set title "Fisher's front at t = 0, 3, ..., 24"
set ylabel "u"
plot [][-0.05:1.05] for [i = 0:8] "fisher_mpi.txt" matrix every :::i::i using ($1 / 10):3 with lines linewidth 2

set output "fit_rates.png"
set title "Robertson's reaction: data, and the fit"
set logscale x
set format x "10^{%L}"
set xlabel "t"
set ylabel "amount"
set key left center samplen 1.5
names = "y_1 10^4y_2 y_3"
plot [][-0.05:1.05] for [i = 1:3] "fit_rates.txt" index 0 using 1:i + 1 with points linetype i pointtype 7 pointsize 0.6 notitle, \
    for [i = 1:3] "" index 1 using 1:i + 1 with lines linetype i linewidth 2 title word(names, i)
unset logscale
set format x

set output "shape_pulse.png"
set multiplot layout 2, 1 title "A NOT gate on a transmon"
unset title
set key outside right center samplen 1.5
set lmargin 8
set rmargin 16
set ytics 0.5
unset xlabel
set ylabel "rad / ns"
plot "shape_pulse.txt" using 1:2 with lines linewidth 2 title "in phase", "" using 1:3 with lines linewidth 2 title "quadrature"
set xlabel "t / ns"
set ylabel "share"
plot [][0:1] for [i = 0:2] "shape_pulse.txt" using 1:i + 4 with lines linewidth 2 title "level " . i
unset multiplot
unset key
unset margins
set ytics autofreq

set datafile separator ","
set output "poincare_section.png"
set title "Henon-Heiles at H = 1/8: crossings of q_1 = 0"
set xlabel "q_2"
set ylabel "p_2"
set palette defined (0 "#0072b2", 1 "#009e73", 2 "#d55e00", 3 "#000000")
unset colorbox
plot "poincare_section.csv" using 1:2:3 with points pointtype 7 pointsize 0.15 palette
