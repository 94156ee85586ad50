<!-- Written for JaCoCo. Only the property `tasks`, the jar, differs between the two runs. -->
<project name="shop" xmlns:jacoco="antlib:org.jacoco.ant">
  <taskdef uri="antlib:org.jacoco.ant" resource="org/jacoco/ant/antlib.xml">
    <classpath path="${tasks}"/>
  </taskdef>

  <target name="measure">
    <mkdir dir="test-classes"/>
    <javac srcdir="test" destdir="test-classes" classpath="${classes}:${junit}" includeantruntime="false"/>
    <jacoco:coverage includes="fixture.*" sessionid="java">
      <java classname="fixture.Loops" classpath="${classes}" fork="true" failonerror="true"/>
    </jacoco:coverage>
    <jacoco:coverage destfile="data/junit.exec" includes="fixture.*" append="false">
      <junit fork="true" haltonfailure="true">
        <classpath path="${classes}:test-classes:${junit}"/>
        <test name="LambdasTest"/>
      </junit>
    </jacoco:coverage>

    <jacoco:instrument destdir="instrumented">
      <fileset dir="${classes}" includes="**/Switches*.class"/>
    </jacoco:instrument>
    <java classname="fixture.Switches" classpath="instrumented:${classes}:${runtime}" fork="true" failonerror="true">
      <sysproperty key="jacoco-agent.destfile" file="data/offline.exec"/>
    </java>

    <jacoco:agent property="flag" output="tcpserver" port="${port}" includes="fixture.*"/>
    <parallel>
      <java classname="Waiting" classpath="${classes}:test-classes" fork="true" failonerror="true">
        <jvmarg value="${flag}"/>
      </java>
      <sequential>
        <waitfor checkevery="50"><available file="ready"/></waitfor>
        <jacoco:dump port="${port}" reset="true" append="false" destfile="data/dump.exec"/>
        <delete file="ready"/>
      </sequential>
    </parallel>

    <jacoco:merge destfile="merged.exec">
      <fileset dir="data" includes="*.exec"/>
    </jacoco:merge>
    <jacoco:report>
      <executiondata><file file="jacoco.exec"/><file file="merged.exec"/></executiondata>
      <structure name="Shop">
        <classfiles><fileset dir="${classes}" excludes="**/Threads*"/></classfiles>
        <sourcefiles encoding="UTF-8" tabwidth="2"><fileset dir="${sources}"/></sourcefiles>
      </structure>
      <html destdir="report" footer="The foot"/>
      <html destfile="report.zip"/>
      <xml destfile="report.xml"/>
      <csv destfile="report.csv"/>
      <check failonviolation="false" violationsproperty="violations">
        <rule element="CLASS" includes="fixture.Exceptions">
          <limit counter="LINE" value="COVEREDRATIO" minimum="0.5"/>
        </rule>
      </check>
    </jacoco:report>
    <echo file="violations.txt" message="${violations}"/>
  </target>

  <target name="unforked">
    <jacoco:coverage><java classname="fixture.Loops" classpath="${classes}"/></jacoco:coverage>
  </target>

  <target name="strict">
    <jacoco:report>
      <structure name="Shop"><group name="All"><classfiles><file file="${classes}"/></classfiles></group></structure>
      <check><rule><limit minimum="1%"/></rule></check>
    </jacoco:report>
  </target>
</project>
