# Puts the agent and both plugins into a Maven repository. Sourced after tools.sh.
# shellcheck shell=bash

# shellcheck disable=SC2034
VERSION=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)

# install_jar JAR POM [MAVEN_OPTION...]
install_jar() {
  local jar=$1 pom=$2
  shift 2
  mvn --batch-mode --quiet "$@" org.apache.maven.plugins:maven-install-plugin:3.1.4:install-file \
    -Dfile="$jar" -DpomFile="$pom" >&2
}

# install_build [MAVEN_OPTION...]: installs what Gradle left in build/publishable, then builds and installs the Maven plugin.
install_build() {
  local name
  for name in jripple jripple-gradle-plugin; do
    install_jar "build/publishable/$name.jar" "build/publishable/$name.pom" "$@"
  done
  mvn --batch-mode --quiet "$@" --file agent-java/maven-plugin/pom.xml install >&2
}
