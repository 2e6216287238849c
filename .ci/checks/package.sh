#!/bin/bash
# The .deb, unpacked outside the checkout, has all its parts and runs demo, verify and report.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
package=$(packaging/build-deb "$BLADERIG" "$work")
cd "$work"
dpkg-deb --raw-extract "$package" root
(cd root && md5sum --check --quiet DEBIAN/md5sums)
sh -n root/DEBIAN/postinst

share=root/usr/share
for page in bladerig bladerig-run bladerig-ctl-stop; do
    zgrep -q '^\.SH SYNOPSIS' "$share/man/man1/$page.1.gz"
done
test -s "$share/doc/bladerig/operating.md"
test -s "$share/zsh/vendor-completions/_bladerig"
test -s "$share/fish/vendor_completions.d/bladerig.fish"
completed=$(bash -c 'source "$0"; COMP_WORDS=(bladerig veri) COMP_CWORD=1
    _bladerig bladerig veri bladerig; echo "${COMPREPLY[*]}"' "$share/bash-completion/completions/bladerig")
test "$completed" = verify

if command -v systemd-analyze >/dev/null; then
    sed "s|/usr/bin/|$work/root/usr/bin/|" root/usr/lib/systemd/system/bladerig@.service >bladerig@.service
    complaints=$(systemd-analyze verify --man=no --recursive-errors=no ./bladerig@.service 2>&1)
    test -z "$complaints" || { echo "$complaints" >&2; exit 1; }
fi

installed() { env -i PATH="$work/root/usr/bin" bladerig "$@"; }
installed demo --example tidal --record record --json >demo.json 2>progress.txt
installed verify record --json >verify.json
installed report record -o report.html
grep -q '"outcome": "completed"' demo.json
grep -q '"outcome": "completed"' verify.json
grep -q '</html>' report.html
echo "$(basename "$package") runs demo, verify and report"
