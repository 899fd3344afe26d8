# shellcheck shell=bash
# What the scripts in .ci share.

# Usage: check WHAT COMMAND...
# Runs the command, and ends the script if it fails.
check() {
  local what=$1
  shift
  "$@" || { echo "FAILED: $what" >&2; exit 1; }
  echo "ok: $what"
}

job_names=()
job_ids=()
job_logs=()

# Usage: start NAME COMMAND...
# Runs the command in the background. `finish` prints its output.
start() {
  local name=$1 log
  shift
  log=$(mktemp)
  (
    SECONDS=0
    trap 'echo "$name took $SECONDS s"' EXIT
    "$@"
  ) >"$log" 2>&1 </dev/null &
  job_names+=("$name")
  job_ids+=("$!")
  job_logs+=("$log")
}

# Waits for every command that was started, and ends the script if any of them failed. The output of
# those that failed comes last.
finish() {
  local index failed=()
  for index in "${!job_ids[@]}"; do
    if wait "${job_ids[index]}"; then
      cat "${job_logs[index]}"
      echo "ok: ${job_names[index]}"
    else
      failed+=("$index")
    fi
  done
  for index in "${failed[@]}"; do
    cat "${job_logs[index]}"
    echo "FAILED: ${job_names[index]}" >&2
  done
  rm -f "${job_logs[@]}"
  job_names=() job_ids=() job_logs=()
  ((${#failed[@]} == 0)) || exit 1
}
