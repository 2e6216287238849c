# A browser prints an example's report, and the `uncertainties` package gets one of its budgets.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$BLADERIG" demo --example tidal --record "$scratch/record" --json >"$scratch/summary.json" 2>"$scratch/log" ||
  { cat "$scratch/log"; exit 1; }
"$BLADERIG" report "$scratch/record" -o "$scratch/report.html" --json >"$scratch/report.json"
# Chromium's sandbox does not start under root, as in a container.
[ "$(id -u)" = 0 ] && sandbox=(--no-sandbox) || sandbox=()
chromium --headless "${sandbox[@]}" --disable-gpu --disable-background-networking \
  --user-data-dir="$scratch/browser" --no-pdf-header-footer \
  --print-to-pdf="$scratch/report.pdf" "$scratch/report.html" 2>"$scratch/log" ||
  { cat "$scratch/log"; exit 1; }
pdftotext -bbox "$scratch/report.pdf" "$scratch/words.xml"
"$PYTHON" tests/peers/report.py "$scratch"
