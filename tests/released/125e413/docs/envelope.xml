<graph name="envelope" bits="24">
  <define type="follower">
    <input name="x"/>
    <output name="y"/>
    <attribute name="decay" default="0.01"/>
    <state name="level" scale="2" initial="0"/>
    <process><![CDATA[
      float step = fabs(x) - level;
      level += step < 0 ? decay * step : 0.5 * step;
      y = level;
    ]]></process>
  </define>

  <converter name="tone" type="dds" frequency="0.01"/>
  <converter name="follow" type="follower" decay="0.002"/>
  <converter name="slow" type="decimate" factor="4"/>
  <converter name="output" type="print"/>

  <queue name="signal" from="tone" to="follow" scale="1"/>
  <queue name="level" from="follow.y" to="slow" scale="2" initial="0 0"/>
  <queue name="report" from="slow" to="output" scale="2"/>
</graph>
