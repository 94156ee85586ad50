# Builds the release once, and runs it on the real systems that scripts/test-platforms can only emulate or inspect.
name: platforms

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  release:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - run: scripts/audit
      - run: scripts/release
      - run: scripts/smoke dist/release/jripple.jar
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: dist/release
      - uses: actions/upload-artifact@v4
        with:
          name: smoke
          path: target/smoke

  smoke:
    needs: release
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        java: [8, 11, 17, 21, 25]
        distribution: [zulu]
        include:
          - { system: windows-11-arm, java: 21, distribution: microsoft }
          - { system: ubuntu-24.04, java: 8, distribution: semeru }
          - { system: ubuntu-24.04, java: 21, distribution: semeru }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 15
    steps:
      - uses: actions/download-artifact@v5
      - uses: actions/setup-java@v5
        with:
          distribution: ${{ matrix.distribution }}
          java-version: ${{ matrix.java }}
      # OpenJ9's own java.lang.Class differs from HotSpot's, so there selection must run every test.
      - run: java "-Dsmoke.selectsAll=$SELECTS_ALL" -cp smoke/driver smoke.Smoke smoke release/jripple.jar
        env:
          SELECTS_ALL: ${{ matrix.distribution == 'semeru' }}

  containers:
    needs: release
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm]
        # Alpine has musl, and Amazon Linux 2 has glibc 2.26.
        image: ["amazoncorretto:21-alpine", "amazoncorretto:17-al2-jdk"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 15
    steps:
      - uses: actions/download-artifact@v5
      - run: docker run --rm -v "$PWD:/kit" -w /kit "$IMAGE" java -cp smoke/driver smoke.Smoke smoke release/jripple.jar
        env:
          IMAGE: ${{ matrix.image }}

  plugins:
    needs: release
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, macos-15, windows-2025]
        gradle: ["8.14.3", "9.1.0"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v5
        with:
          name: release
          path: dist/release
      - uses: actions/setup-java@v5
        with:
          distribution: zulu
          java-version: 17
      - uses: gradle/actions/setup-gradle@v4
        with:
          gradle-version: ${{ matrix.gradle }}
      - run: scripts/publish-local --release
      - run: scripts/smoke-plugins
