# What each end-to-end test needs, and how scripts/test provides it. Sourced after tools.sh, runtimes.sh and publish.sh.
# shellcheck shell=bash

# Every need, in the order in which they are provided.
ALL_NEEDS=(
  jdk17 jdk25 unshare script git xmllint genhtml diff-cover dot locales runtimes mvn mavens browser
  libraries dist plugins smoke-kit examples
)

# needs_of TEST: prints what an end-to-end test needs. The first row that matches its name counts.
needs_of() {
  local agent="jdk17 dist"
  local usual="jdk17 jdk25 dist libraries"
  case $1 in
    agent_failures::*) echo "$agent jdk25" ;;
    agent_invisible::* | agent_neighbours::*) echo "$usual" ;;
    agent_surroundings::*) echo "$agent jdk25 runtimes" ;;
    ant::*) echo "$usual" ;;
    baseline::*maven* | baseline::surefire*) echo "$usual plugins mavens" ;;
    baseline::*gradle*) echo "$usual plugins" ;;
    baseline::*) echo "$usual" ;;
    class_limits::*) echo "$agent jdk25" ;;
    command_line::*) echo "$usual" ;;
    corpus::*) echo "jdk17 jdk25 libraries" ;;
    debugger::*) echo "$usual" ;;
    fleet::*) echo "$agent libraries unshare" ;;
    fuzz_findings::*) ;;
    gradle::*) echo "$agent libraries plugins" ;;
    granularity::a_reader_*) echo "$usual browser" ;;
    granularity::*) echo "$usual" ;;
    jacoco_numbers::*) echo "$usual" ;;
    jacoco_tools::*) echo "$usual runtimes" ;;
    jvms::*) echo "$usual runtimes locales smoke-kit" ;;
    live_attach::* | live_identity::*) echo "$usual unshare" ;;
    live_dumps::*) echo "$usual" ;;
    live_files::*) echo "$agent libraries unshare" ;;
    live_server::*) echo "$usual mvn" ;;
    loading::*) echo "$agent jdk25 runtimes" ;;
    manual::*) echo "$agent libraries" ;;
    maven::*) echo "$usual plugins mavens" ;;
    mutation::*) echo "jdk17 libraries" ;;
    native_cache::*) echo "$agent jdk25 unshare" ;;
    no_locks::*) echo "$usual" ;;
    offline::*) echo "$usual" ;;
    packaging::*) echo "$agent jdk25" ;;
    per_test::html_*) echo "$usual browser genhtml" ;;
    per_test::*) echo "$usual" ;;
    random_code::* | real_programs::*) echo "$usual" ;;
    report_changes::*) echo "$agent git" ;;
    report_checks::*) echo "$agent" ;;
    report_formats::*) echo "$agent libraries git script genhtml diff-cover" ;;
    report_html::a_reader_* | report_html::ten_thousand_*) echo "$agent libraries browser" ;;
    report_html::*) echo "$agent libraries" ;;
    report_inputs::*) echo "$agent libraries xmllint" ;;
    report_noise::*) echo "$usual runtimes" ;;
    report_versions::*) echo "$agent" ;;
    rewritten::*) echo "$usual" ;;
    ripple_dependents::*) echo "$usual" ;;
    ripple_explore::the_page_*) echo "$usual browser" ;;
    ripple_explore::*) echo "$usual" ;;
    ripple_graph::*) echo "$usual dot" ;;
    ripple_impact::changes_*) echo "$usual browser" ;;
    ripple_impact::*) echo "$usual" ;;
    samples::*) echo "$agent" ;;
    selection::* | selection_inputs::*) echo "$usual" ;;
    selection_maven::*) echo "$usual plugins mavens" ;;
    splicing::*) echo "jdk17 libraries" ;;
    toolkit_editing::*) echo "$agent examples" ;;
    toolkit_frames::*) echo "$usual" ;;
    toolkit_hooks::* | toolkit_ssa::*) echo "$usual examples" ;;
    toolkit_inspect::*) echo "$agent libraries dot" ;;
    toolkit_verify::*) echo "$agent" ;;
    unused::a_reader_*) echo "$usual browser" ;;
    unused::* | unused_history::*) echo "$usual" ;;
    # A module without a row is slower to start, but lacks nothing.
    *) echo "${ALL_NEEDS[*]}" ;;
  esac
}

# cargo_test ARGUMENT...: JRIPPLE_TEST_PROFILE names Cargo's profile for the tests themselves.
cargo_test() {
  cargo test --workspace --locked --profile "${JRIPPLE_TEST_PROFILE:-test}" "$@"
}

# provide NEED
provide() {
  local version
  case $1 in
    jdk17) need_jdk 17 ;;
    jdk25) need_jdk 25 ;;
    unshare) need unshare:util-linux ;;
    script) need script:bsdutils ;;
    git) need git:git ;;
    xmllint) need xmllint:libxml2-utils ;;
    genhtml) need genhtml:lcov ;;
    diff-cover) need diff-cover:diff-cover ;;
    dot) need dot:graphviz ;;
    locales) need_locale_sources ;;
    runtimes)
      for version in 8 11 21; do
        need_runtime $version
      done
      ;;
    mvn) need mvn:maven ;;
    mavens) need_mavens ;;
    browser)
      need chromium:chromium
      need_node_modules
      ;;
    libraries) scripts/fetch ;;
    dist) scripts/build ;;
    plugins)
      need_build_tools
      need mvn:maven
      gradle --quiet --no-daemon dist publishable >&2
      install_build -Dmaven.repo.local="$TEST_REPOSITORY"
      ;;
    smoke-kit) scripts/smoke --kit ;;
    # Some tests run the crates' examples, which `cargo test` does not build when it is given a filter.
    examples) cargo_test --no-run ;;
  esac
}

# provide_all NEEDS: provides each need that is a word of the text, once.
provide_all() {
  local wanted=" ${1//$'\n'/ } " each
  # Gradle builds dist/ along with the plugins, so it need not start twice.
  if [[ $wanted = *" plugins "* ]]; then
    wanted=${wanted// dist / }
  fi
  for each in "${ALL_NEEDS[@]}"; do
    if [[ $wanted = *" $each "* ]]; then
      provide "$each"
    fi
  done
}

# list_tests CARGO_ARGUMENT...: builds the tests, and prints a line `NAME: test` for each one that the arguments pick.
list_tests() {
  case " $* " in
    # Whoever asks for the list runs no test.
    *" --list "*) ;;
    *" -- "*) cargo_test "$@" --list ;;
    *) cargo_test "$@" -- --list ;;
  esac
}

# Reads a list of tests, and prints what they need. Unit tests and doc tests need nothing.
needs_of_listed() {
  local name module
  sed -n 's/: test$//p' | while read -r name; do
    module=tests/e2e/${name%%::*}
    if [[ $name != *::tests::* && (-f $module.rs || -d $module) ]]; then
      needs_of "$name"
    fi
  done
}
