plugins {
    java
    id("dev.jripple") version "0.1.0"
}

repositories { mavenCentral() }

testing.suites.named<JvmTestSuite>("test") { useJUnitJupiter() }

jripple {
    minimum("line=60%")
    excludes = listOf("sign.generated.*")
    formats = listOf("html", "lcov")
    agentOptions["pertest"] = true
    isSelect = false
}
