# The three simulated rigs, which judge a controller by what their blade really carried.
#
#   HARDWARE="ideal servo industrial" SEEDS="0 1 2" FAULTS=1 runs every grade and seed, the eleven
#   faults of the plant on servo, and the five of sensors on ideal and servo.
#   Each bench has its own port, so the three run side by side.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# A bench is a rig in real time, and must not wait for the processor.
realtime=(chrt --rr 10)
"${realtime[@]}" true 2>/dev/null || realtime=()

judge() {
  local bench=$1 name="$*" status=0
  shift
  "${realtime[@]}" "$PYTHON" "$SHARED/bench/bench.py" "$bench" "$@" -- \
    "$BLADERIG" run "tests/bench/$bench.toml" --record "$scratch/$name" --unattended --json \
    >"$scratch/$name.out" 2>"$scratch/$name.err" || status=$?
  if ((status)); then cat "$scratch/$name.err"; fi
  sed "s/^/$name: /" "$scratch/$name.out"
  ((status == 0)) && "$BLADERIG" verify "$scratch/$name" >/dev/null
}

# While the machine stalls, valves keep their last command and jolt the blade, whatever the controller
# does. So a run that fails, and has logged such a stall, gets two more tries.
judge_unstalled() {
  for _ in 1 2; do
    judge "$@" && return
    grep -qE 'Timing: [0-9]+ ticks, ([1-9][0-9]* missed|[0-9]+ missed, [1-9])' "$scratch/$*.err" || return
    echo "$*: the machine stalled; trying again"
    rm -rf "${scratch:?}/$*"
  done
  judge "$@"
}

judge_all() {
  local bench=$1 failed=0
  shift
  for hardware in ${HARDWARE-servo industrial}; do
    for seed in ${SEEDS-0}; do
      judge_unstalled "$bench" --hardware "$hardware" --seed "$seed" || failed=1
    done
  done
  # Unloading a cracked blade asks the most of the loops, so that fault always runs.
  for fault in "$@"; do
    [[ ${FAULTS-} || $fault == crack ]] || continue
    judge_unstalled "$bench" --hardware servo --fault "$fault" || failed=1
  done
  [[ ${FAULTS-} && $bench != static ]] || return "$failed"
  for hardware in ideal servo; do
    for fault in stroke-stuck stroke-drift gauge-high gauge-low gauge-spike; do
      judge_unstalled "$bench" --hardware "$hardware" --fault "$fault" || failed=1
    done
  done
  return "$failed"
}

jobs=()
judge_all static estop door bridge crack silence & jobs+=($!)
judge_all forced estop door bridge & jobs+=($!)
judge_all resonance estop door bridge & jobs+=($!)
failed=0
for job in "${jobs[@]}"; do wait "$job" || failed=1; done
exit "$failed"
