#!/bin/sh
# Builds static archives for Linux and macOS. Usage: scripts/release.sh VERSION [FOLDER]
set -eu
version=${1:?usage: scripts/release.sh VERSION [FOLDER]}
mkdir -p "${2:-dist}"
out=$(cd "${2:-dist}" && pwd)
cd "$(dirname "$0")/.."
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

for os in linux darwin; do
  for arch in amd64 arm64; do
    name=faintfit-$version-$os-$arch
    mkdir "$stage/$name"
    CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -o "$stage/$name/faintfit" \
      -ldflags "-s -w -X github.com/faintfit/faintfit/pipeline.version=$version" ./cmd/faintfit
    cp -R README.md docs "$stage/$name"
    tar -C "$stage" -czf "$out/$name.tar.gz" "$name"
    echo "$out/$name.tar.gz"
  done
done
cd "$out"
(sha256sum faintfit-"$version"-*.tar.gz 2>/dev/null || shasum -a 256 faintfit-"$version"-*.tar.gz) > "faintfit-$version.sha256"
