<antlib>
  <taskdef name="agent" classname="dev.jripple.ant.AgentTask"/>
  <taskdef name="coverage" classname="dev.jripple.ant.CoverageTask"/>
  <taskdef name="dump" classname="dev.jripple.ant.DumpTask"/>
  <taskdef name="instrument" classname="dev.jripple.ant.InstrumentTask"/>
  <taskdef name="merge" classname="dev.jripple.ant.MergeTask"/>
  <taskdef name="report" classname="dev.jripple.ant.ReportTask"/>
</antlib>
