# Compiles the library and the command for other platforms, with Zig as the linker. Sourced after tools.sh.
# shellcheck shell=bash

# The names of the folders in the jar. The agent's Platform.java arrives at the same names.
# shellcheck disable=SC2034
PLATFORMS=(
  linux-x86_64 linux-aarch64 linux-musl-x86_64 linux-musl-aarch64
  macos-x86_64 macos-aarch64 windows-x86_64 windows-aarch64
)
OLDEST_GLIBC=2.17
OLDEST_MACOS=11.0
ZIG_PACKAGES=(ziglang==0.15.2 cargo-zigbuild==0.24.0)
CROSS=$PWD/target/cross

# rust_target PLATFORM
rust_target() {
  local processor=${1##*-}
  case $1 in
    linux-musl-*) echo "$processor-unknown-linux-musl" ;;
    linux-*) echo "$processor-unknown-linux-gnu" ;;
    macos-*) echo "$processor-apple-darwin" ;;
    windows-*) echo "$processor-pc-windows-gnullvm" ;;
  esac
}

# library_file PLATFORM: the library's path among the native files.
library_file() {
  case $1 in
    linux-*) echo "$1/libjripple_agent.so" ;;
    macos-*) echo "$1/libjripple_agent.dylib" ;;
    windows-*) echo "$1/jripple_agent.dll" ;;
  esac
}

# command_file PLATFORM: the command's path among the native files.
# On Linux it is linked statically, so one file serves both C libraries.
command_file() {
  case $1 in
    windows-*) echo "$1/jripple.exe" ;;
    *) echo "${1/-musl/}/jripple" ;;
  esac
}

need_zig() {
  need_python_packages "$CROSS/zig" "${ZIG_PACKAGES[@]}"
  PATH=$CROSS/zig/bin:$PATH
}

# Without rustup's standard library for a target, Debian's compiler builds one from source.
use_debian_rust() {
  [ -d /usr/lib/rustlib/src/rust/library ] || apt_install rustc-web cargo-web rust-web-src ||
    fail "please install rustup (https://rustup.rs), or Debian's rustc-web, cargo-web and rust-web-src"
  export RUSTFLAGS=${RUSTFLAGS:-} RUSTC=/usr/bin/rustc CARGO=/usr/bin/cargo RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_unwind
  case $1 in
    *-windows-*)
      # This compiler asks for two libraries that Zig has built in, so empty ones will do.
      mkdir -p "$CROSS/empty"
      ar rc "$CROSS/empty/libssp.a"
      ar rc "$CROSS/empty/libssp_nonshared.a"
      RUSTFLAGS+=" -L $CROSS/empty"
      ;;
    # It lacks the program that strips Mach-O files.
    *-apple-*) RUSTFLAGS+=" -C strip=none" ;;
  esac
}

# Returns whether rustup has the standard library for these targets. JRIPPLE_RUST=debian does without it.
add_rustup_targets() {
  [ "${JRIPPLE_RUST:-}" != debian ] && command -v rustup >/dev/null && rustup --quiet target add "$@" >&2
}

# type_check PLATFORM: lints the library and the command as they would be compiled for it. It needs no linker.
type_check() (
  local target check=(cargo clippy) lints=(-- -D warnings)
  target=$(rust_target "$1")
  if ! add_rustup_targets "$target"; then
    use_debian_rust "$target"
    check=("$CARGO" check --target-dir "$CROSS")
    lints=()
  fi
  "${check[@]}" --quiet --locked --target "$target" -p jripple-agent -p jripple "${lints[@]}"
)

# compile TARGET RUSTFLAGS CARGO_ARGUMENT...: leaves the results in $CROSS/TARGET/release.
compile() (
  local target=$1
  export RUSTFLAGS=$2 CARGO_TARGET_DIR=$CROSS MACOSX_DEPLOYMENT_TARGET=$OLDEST_MACOS
  shift 2
  add_rustup_targets "$target" || use_debian_rust "$target"
  [[ $target != *-linux-gnu ]] || target+=.$OLDEST_GLIBC
  cargo-zigbuild zigbuild --quiet --release --locked --target "$target" "$@" >&2
)

# cross_build PLATFORM FOLDER: puts the platform's library and command into FOLDER.
cross_build() {
  local platform=$1 folder=$2 target library command
  target=$(rust_target "$platform")
  library=$(library_file "$platform")
  command=$(command_file "$platform")
  echo "Building for $platform" >&2
  case $platform in
    linux-musl-*)
      compile "$target" "-C target-feature=-crt-static" -p jripple-agent
      compile "$target" "-C target-feature=+crt-static" -p jripple
      ;;
    linux-*)
      compile "$target" "" -p jripple-agent
      command=
      ;;
    *) compile "$target" "" -p jripple-agent -p jripple ;;
  esac
  for file in $library $command; do
    install -D "$CROSS/$target/release/${file##*/}" "$folder/$file"
  done
}
