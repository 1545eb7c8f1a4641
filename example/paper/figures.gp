# Draws the paper's five figures from the CSV that reproduce.cpp leaves in the current folder.

set datafile separator ","
set terminal svg size 960,420 font "sans,12" background "white"
set grid linecolor "gray80"
set key below horizontal maxcols 2 left Left reverse samplen 2 font ",10" width -4
set bmargin at screen 0.30
set logscale y
set format y "10^{%L}"
array colours = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#555555", "#e69f00"]
array iterations = ["two_sweeps", "converged"]
array headings = ["two sweeps, as in the paper", "converged"]

# The title of data set m. gnuplot's own reading would cut it at its first comma.
name(file, m) = system(sprintf("awk -F'\"' 'NF > 1 && ++n == %d { print $2 }' %s", m, file))

do for [problem = 1:3] {
    set output sprintf("problem-%d-work.svg", problem)
    set multiplot layout 1,2
    set logscale x
    set format x "10^{%L}"
    set xlabel "seconds"
    set ylabel "largest error"
    do for [i = 1:2] {
        set title sprintf("Problem %d, %s", problem, headings[i])
        file = sprintf("problem-%d-work-%s.csv", problem, iterations[i])
        plot for [m = 1:6] file index (m - 1) \
            using 2:3 with linespoints linewidth 2 pointtype (2 * m + 3) pointsize 0.6 \
            linecolor rgb colours[m] title name(file, m) noenhanced
    }
    unset multiplot
}

do for [problem = 1:2] {
    set output sprintf("problem-%d-energy.svg", problem)
    set multiplot layout 1,2
    unset logscale x
    set format x "%g"
    set xlabel "t"
    set ylabel "|H - H_0|"
    do for [i = 1:2] {
        set title sprintf("Problem %d, %s", problem, headings[i])
        file = sprintf("problem-%d-energy-%s.csv", problem, iterations[i])
        plot for [m = 1:6] file index (m - 1) \
            using 2:3 with lines linewidth 2 linecolor rgb colours[m] title name(file, m) noenhanced
    }
    unset multiplot
}
