# A tag such as v0.1.0, which must match the version in Cargo.toml, publishes a release.
# A run that is started by hand builds and tries the same files, but publishes nothing.
name: Release

on:
  push:
    tags: ["v[0-9]*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      RUSTUP_TOOLCHAIN: "1.95"
    steps:
      - name: Keep Unix line endings on Windows
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update

      - name: Read the version, and check the tag
        run: |
          version=$(cargo pkgid | sed 's/.*[#@]//')
          if [[ $GITHUB_REF_TYPE == tag && $GITHUB_REF_NAME != "v$version" ]]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but Cargo.toml says $version. Make them match."
            exit 1
          fi
          echo "VERSION=$version" >>"$GITHUB_ENV"

      - name: Build the archive, and run the demo from it
        run: |
          archive=$(release/build-archive.sh)
          folder=$(release/unpack-archive.sh "$archive" "$(mktemp -d)")
          cd "$folder"
          ./eclips-sim demo

      - name: Build the image, run the demo in it, and save it
        if: runner.os == 'Linux'
        run: |
          docker/build-static.sh
          docker build -f docker/Dockerfile --target prebuilt -t "eclips-sim:$VERSION" -t eclips-sim:latest .
          docker run --rm eclips-sim demo
          cd target/dist
          image=eclips-sim-$VERSION-docker-image-amd64.tar.gz
          docker save "eclips-sim:$VERSION" eclips-sim:latest | gzip >"$image"
          sha256sum "$image" >"$image.sha256"

      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.os }}
          path: target/dist/
          if-no-files-found: error

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with: {path: dist, merge-multiple: true}
      - name: Attach the files to a release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum -c ./*.sha256
          gh release create "$GITHUB_REF_NAME" ./* --verify-tag --generate-notes
