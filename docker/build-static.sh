#!/bin/sh
# Builds a static eclips-sim, and lays out the image's files in a folder (default docker/prebuilt).
set -eu
cd "$(dirname "$0")/.."
out=${1:-docker/prebuilt}
target=$(rustc -vV | sed -n 's/^host: //p')

# Naming the target keeps the flag away from build scripts and macros, which cannot be static.
RUSTFLAGS="-C target-feature=+crt-static" cargo build --release --locked --target "$target"
mkdir -p "$out/bin" "$out/tmp"
cp "${CARGO_TARGET_DIR:-target}/$target/release/eclips-sim" "$out/bin/"
chmod 1777 "$out/tmp"
