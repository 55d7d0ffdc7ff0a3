#!/bin/sh
# Runs tests/windows/cases.py with a Windows Python under Wine. It is no part of the usual checks.
#
#     tests/windows/under_wine.sh FOLDER [pytest arguments]
#
# It needs wine (64-bit), micromamba, uv and GNU ld. FOLDER takes about 2 GB, and is used again next time.
# On Windows itself, run `pytest -n0 tests/windows/cases.py` instead.
set -eu

[ $# -gt 0 ] || { echo "usage: $0 FOLDER [pytest arguments]" >&2; exit 2; }
mkdir -p "$1"
work=$(cd "$1" && pwd)
shift
cd "$(dirname "$0")/../.."

# From 3.12, Python's `platform` module calls a function that Wine 8 lacks.
python=3.11
export WINEPREFIX="$work/prefix" WINEDEBUG=-all LC_ALL=C.UTF-8
# NumPy needs the C runtime that comes with Python. A crash must not wait in a debugger.
export WINEDLLOVERRIDES="ucrtbase=n,b;winedbg.exe=d"

if [ ! -e "$work/python/python.exe" ]; then
    micromamba create -q -y -p "$work/python" --platform win-64 \
        --override-channels -c conda-forge "python=$python"
fi
uv pip install -q --python-platform windows --python-version $python --only-binary :all: \
    --target "$work/python/Lib/site-packages" -r pyproject.toml \
    pytest pytest-xdist hypothesis psutil
# Wine 8 lacks the library that pydantic's core takes random numbers from. This one forwards the
# call to an older function that does the same.
if [ ! -e "$work/python/bcryptprimitives.dll" ]; then
    printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$work/random.def"
    ld -m i386pep --shared -e 0 -o "$work/python/bcryptprimitives.dll" "$work/random.def"
fi
[ -d "$WINEPREFIX" ] || wine winecfg -v win10

PYTHONPATH=$(wine winepath -w "$PWD" | tr -d '\r')
export PYTHONPATH
# Python under Wine cannot use standard streams that are files or closed, so both are pipes.
{
    true | wine "$work/python/python.exe" -m pytest -n0 -p no:cacheprovider \
        tests/windows/cases.py "$@" 2>&1 && echo 0 >"$work/status" || echo 1 >"$work/status"
} | cat
exit "$(cat "$work/status")"
