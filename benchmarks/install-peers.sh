#!/bin/sh
# Installs the peers into the folder $1, apart from the product and without root.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
"${PYTHON:-python3}" -m venv "$1"
cd "$1"
bin/pip install --quiet torch==2.13.0  # first, or Sionna picks the newest
bin/pip install --quiet sionna-no-rt==2.2.0 dwave-samplers scikit-commpy

# IT++ factorises with LAPACK, so it gets OpenBLAS in place of the slow reference library.
root=$PWD/itpp
if command -v apt-get >/dev/null; then
    mkdir -p "$root/lists/partial" "$root/debs"
    apt="apt-get -qq -o Dir::State::Lists=$root/lists -o Dir::Cache=$root -o Debug::NoLocking=1"
    $apt update
    missing=$($apt --simulate --no-install-recommends install libitpp-dev libopenblas0-serial |
        awk '/^Inst/ { print $2 }')
    (cd "$root/debs" && for package in $missing; do
        $apt download "$package"
        dpkg --extract "$package"_*.deb "$root"
    done)
else
    echo "No apt-get: using the system's IT++" >&2
fi
lib=$root/usr/lib/$(c++ -dumpmachine)
if [ -d "$lib/openblas-serial" ]; then
    cp -P "$lib"/openblas-serial/*.so* "$lib"  # it looks for the Fortran runtime only beside itself
fi
c++ -O3 -march=native -shared -fPIC "$here/itpp_sphere.cpp" -o itpp_sphere.so \
    -isystem "$root/usr/include" -L"$lib" -litpp \
    -Wl,--disable-new-dtags,-rpath,"$lib"
