<!-- Describes the jar in a Maven repository. Gradle builds it. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.jripple</groupId>
  <artifactId>jripple</artifactId>
  <version>@version@</version>
  <description>The jripple agent, its Java API and its commands</description>
  <licenses><license><name>Apache-2.0</name></license></licenses>
</project>
