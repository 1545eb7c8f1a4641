# Installs Debian packages, for ./run and .ci/run.

core_packages=(g++ cmake ninja-build libboost-dev libboost-test-dev libeigen3-dev)
optional_packages=(libfftw3-dev libboost-mpi-dev libboost-serialization-dev openmpi-bin)

# Whether a package's contents are here, however they came.
has_package() {
    if command -v dpkg-query >/dev/null; then
        [[ $(dpkg-query -W -f='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
        return
    fi
    case $1 in
    g++) command -v "${CXX:-c++}" >/dev/null ;;
    ninja-build) command -v ninja >/dev/null ;;
    gnuplot-nox) command -v gnuplot >/dev/null ;;
    openmpi-bin) command -v mpiexec >/dev/null ;;
    libboost-dev) has_header boost/numeric/odeint.hpp ;;
    libboost-test-dev) has_header boost/test/unit_test.hpp ;;
    libboost-mpi-dev) has_header boost/mpi.hpp ;;
    libboost-serialization-dev) has_header boost/serialization/vector.hpp ;;
    libeigen3-dev) has_header eigen3/Eigen/Core ;;
    libfftw3-dev) has_header fftw3.h ;;
    *) command -v "$1" >/dev/null ;;
    esac
}

has_header() {
    local prefix prefixes
    IFS=: read -ra prefixes <<<"${CMAKE_PREFIX_PATH:-}:/usr:/usr/local:/opt/homebrew:/opt/local"
    for prefix in "${prefixes[@]}"; do
        [[ ! -f $prefix/include/$1 ]] || return 0
    done
    return 1
}

# Installs those of the packages that are missing, and says so. Where it cannot, it names them.
need() {
    local package missing=() sudo=()
    for package; do
        has_package "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    if ! command -v apt-get >/dev/null || ! command -v "${sudo[0]:-env}" >/dev/null; then
        echo "Missing, by their Debian names: ${missing[*]}" >&2
        return 1
    fi
    echo "Installing the missing packages: ${missing[*]}"
    "${sudo[@]}" apt-get update -qq &&
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# The same, for packages that the work can do without.
want() {
    need "$@" || echo "Going on without them; the parts that need them are left out." >&2
}
