<!-- Describes the jar in a Maven repository. These coordinates are where Gradle looks for the plugin id. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.jripple</groupId>
  <artifactId>dev.jripple.gradle.plugin</artifactId>
  <version>@version@</version>
  <description>Code coverage for Gradle builds</description>
  <licenses><license><name>Apache-2.0</name></license></licenses>
</project>
