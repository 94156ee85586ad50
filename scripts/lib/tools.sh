# Finds the tools that the scripts need, and installs the missing ones. Sourced from the project's root.
# shellcheck shell=bash

export PATH="$PATH:$HOME/.cargo/bin"

# The tests' own Maven repository, which keeps them out of the user's. tests/e2e/support/mod.rs names the same folder.
# shellcheck disable=SC2034
TEST_REPOSITORY=$PWD/target/maven-repository

fail() {
  echo "error: $*" >&2
  exit 2
}

# apt_install PACKAGE...: fails if this user may not install, or the system has no such package.
apt_install() {
  local as_root=()
  command -v apt-get >/dev/null || return 1
  if [ "$(id -u)" != 0 ]; then
    sudo -n true 2>/dev/null || return 1
    as_root=(sudo -n)
  fi
  echo "Installing $*" >&2
  "${as_root[@]}" apt-get update -qq >&2 &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# need COMMAND:DEBIAN_PACKAGE...
need() {
  local pair commands=() packages=()
  for pair in "$@"; do
    if ! command -v "${pair%%:*}" >/dev/null; then
      commands+=("${pair%%:*}")
      packages+=("${pair#*:}")
    fi
  done
  [ ${#packages[@]} = 0 ] || apt_install "${packages[@]}" ||
    fail "please install ${commands[*]}. On Debian or Ubuntu: sudo apt-get install ${packages[*]}"
}

need_rust() {
  local wanted found
  wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
  found=$(rustc --version 2>/dev/null | cut -d' ' -f2) || true
  [ "$(printf '%s\n' "$wanted" "${found:-0}" | sort -V | head -n 1)" != "$wanted" ] || return 0
  if { command -v rustup >/dev/null || apt_install rustup; } && rustup toolchain install "$wanted" --profile minimal; then
    # In front, because the system may have an older cargo of its own.
    PATH=$(dirname "$(rustup which --toolchain "$wanted" cargo)"):$PATH
    export RUSTUP_TOOLCHAIN=$wanted
  else
    fail "please install Rust $wanted or newer, with rustup (https://rustup.rs)"
  fi
}

need_build_tools() {
  need cc:gcc javac:default-jdk-headless gradle:gradle
  need_rust
}

find_jdk() {
  local home
  for home in "${JAVA_HOME:-}" /usr/lib/jvm/* /Library/Java/JavaVirtualMachines/*/Contents/Home "$HOME"/.sdkman/candidates/java/*; do
    if [ -x "$home/bin/javac" ] && grep -Eqs "^JAVA_VERSION=\"(1\.)?$1[.\"]" "$home/release"; then
      echo "$home"
      return
    fi
  done
  return 1
}

# need_jdk VERSION: exports JDK<VERSION>, the home of that JDK.
need_jdk() {
  local variable=JDK$1 home
  home=${!variable:-$(find_jdk "$1" || { apt_install "openjdk-$1-jdk-headless" && find_jdk "$1"; })} ||
    fail "please install JDK $1 (Temurin or OpenJDK), and set $variable to its folder"
  export "$variable=$home"
}

# The browser driver and the type checker for the pages' scripts.
need_node_modules() {
  need node:nodejs npm:npm
  if [ ! tests/browser/node_modules/.package-lock.json -nt tests/browser/package-lock.json ]; then
    npm ci --prefix tests/browser --silent --no-audit --no-fund >&2
  fi
}

# need_python_packages FOLDER NAME==VERSION...: installs them in a virtual environment of their own.
need_python_packages() {
  local folder=$1
  shift
  [ "$(cat "$folder/installed.txt" 2>/dev/null)" != "$*" ] || return 0
  need python3:python3
  python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv || fail "please install Python's venv module"
  python3 -m venv --clear "$folder"
  "$folder/bin/pip" install --quiet "$@" >&2
  echo "$*" >"$folder/installed.txt"
}

# conda-forge has it ready-made. Building it takes some minutes.
need_cargo_deny() {
  local version=0.19.0 folder=$PWD/target/tools/cargo-deny
  PATH=$folder/bin:$PATH
  [ ! -x "$folder/bin/cargo-deny" ] || return 0
  if ! { command -v micromamba >/dev/null && micromamba create --quiet --yes --prefix "$folder" -c conda-forge "cargo-deny=$version" >&2; }; then
    cargo install --quiet --locked --debug --root "$folder" "cargo-deny@$version" >&2
  fi
}

need_actionlint() {
  PATH=$PATH:$PWD/target/tools
  if ! command -v actionlint >/dev/null; then
    need go:golang-go
    GOBIN=$PWD/target/tools go install github.com/rhysd/actionlint/cmd/actionlint@v1.7.12 ||
      fail "please install actionlint, or a current Go to build it"
  fi
}
