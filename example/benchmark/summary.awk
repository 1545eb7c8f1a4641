# Prints the ratios of all races, from their NAME-ratios.csv, and the geometric mean for each error.

BEGIN { FS = ","; split("0.0001 1e-07 1e-10", errors, " ") }

$3 !~ /nan/ {
    if (!($1 in seen)) { seen[$1]; names[++count] = $1 }
    ratio[$1, $2] = $3
    sum[$2] += log($3)
    races[$2]++
}

END {
    printf "\n%-24s %8s %8s %8s\n", "adaptive_efcm", "1e-4", "1e-7", "1e-10"
    for (i = 1; i <= count; i++) {
        printf "%-24s", names[i]
        for (e = 1; e <= 3; e++) {
            printf " %8s", (names[i], errors[e]) in ratio ? sprintf("%.2f", ratio[names[i], errors[e]]) : "-"
        }
        print ""
    }
    printf "%-24s", "geometric mean"
    for (e = 1; e <= 3; e++) {
        printf " %8s", races[errors[e]] ? sprintf("%.2f", exp(sum[errors[e]] / races[errors[e]])) : "-"
    }
    print ""
}
