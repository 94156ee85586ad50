# Packs the command for one platform. Sourced after tools.sh.
# shellcheck shell=bash

# The licences of what the native files link, which scripts/notices prints.
NOTICES=$PWD/target/THIRD-PARTY-NOTICES.txt

# pack_archive NAME COMMAND JAR RUNNABLE FOLDER: writes FOLDER/NAME.tar.gz, or a zip file for Windows, and prints its path.
# RUNNABLE is a build of the command that runs on this machine, and writes the shell completions.
# The file $NOTICES goes into it.
pack_archive() {
  local name=$1 command=$2 jar=$3 runnable=$4 folder=$5 shell
  local staging=$PWD/target/release-archive
  rm -rf "${staging:?}/$name"
  mkdir -p "$staging/$name/completions" "$folder"
  cp -R "$command" "$jar" README.md CONTRIBUTING.md LICENSE "$NOTICES" docs "$staging/$name"
  for shell in bash zsh fish powershell; do
    "$runnable" completions $shell >"$staging/$name/completions/jripple.$shell"
  done
  if [[ $command = *.exe ]]; then
    jar --create --no-manifest --file "$folder/$name.zip" -C "$staging" "$name"
    echo "$folder/$name.zip"
  else
    tar -czf "$folder/$name.tar.gz" -C "$staging" "$name"
    echo "$folder/$name.tar.gz"
  fi
}
