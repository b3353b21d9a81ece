#!/usr/bin/env bash
# Builds a tar archive and, where dpkg-deb is installed, a Debian package: build.sh [FOLDER]
#
# SYMEVAL names a binary to pack instead of a new release build.
set -euo pipefail
umask 022

root=$(dirname "$(realpath "$0")")/..
out=$(realpath --canonicalize-missing "${1:-$root/target/packages}")
if [[ -z ${SYMEVAL:-} ]]; then
    cargo build --release --locked --manifest-path "$root/Cargo.toml" --package symeval
    SYMEVAL=${CARGO_TARGET_DIR:-$root/target}/release/symeval
fi
version=$("$SYMEVAL" --version | cut -d' ' -f2)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
chmod 755 "$stage"

prefix=$stage/usr
put() { install -D --mode=644 /dev/stdin "$prefix/$1"; }
install -D --strip "$SYMEVAL" "$prefix/bin/symeval"
"$SYMEVAL" man | gzip -9n | put share/man/man1/symeval.1.gz
"$SYMEVAL" completions bash | put share/bash-completion/completions/symeval
"$SYMEVAL" completions zsh | put share/zsh/site-functions/_symeval
"$SYMEVAL" completions fish | put share/fish/vendor_completions.d/symeval.fish
put share/doc/symeval/copyright <"$root/LICENSE"
cp -r "$root"/{README.md,LICENSE,docs,examples} "$prefix/share/doc/symeval"
install -D --target-directory="$prefix/share/symeval/slurm" "$root/contrib/slurm/shard.sh"
put share/symeval/benchexec/symeval.py <"$root/contrib/benchexec/symeval.py"

mkdir -p "$out"
name=symeval-$version-$(uname -m)-linux
tar --create --gzip --file "$out/$name.tar.gz" --owner=0 --group=0 --directory "$stage" --transform "s|^usr|$name|" usr
echo "$out/$name.tar.gz"

command -v dpkg-deb >/dev/null || exit 0
# Debian's zsh looks elsewhere.
mv "$prefix/share/zsh/site-functions" "$prefix/share/zsh/vendor-completions"
glibc=$(objdump --dynamic-syms "$SYMEVAL" | grep -o 'GLIBC_[0-9.]*' | sort --version-sort | tail -1)
architecture=$(dpkg --print-architecture)
install -D --mode=644 /dev/stdin "$stage/DEBIAN/control" <<END
Package: symeval
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The symeval maintainers}${DEBEMAIL:+ <$DEBEMAIL>}
Section: devel
Priority: optional
Installed-Size: $(du -sk "$prefix" | cut -f1)
Depends: libc6 (>= ${glibc#GLIBC_}), libstdc++6, libgcc-s1, gcc, libc6-dev
Suggests: gfortran, make
Description: symbolic evaluator for C and Fortran
 Finds inputs that break a routine and proves what cannot go wrong in it,
 with no harness and no annotations.
END
dpkg-deb --root-owner-group -Zgzip --build "$stage" "$out/symeval_${version}_$architecture.deb" >/dev/null
echo "$out/symeval_${version}_$architecture.deb"
