<?xml version="1.0" encoding="utf-8"?>
<nta>
  <declaration>// Two trains each pass a level crossing once. The first to approach lowers the gate.
broadcast chan approach;</declaration>
  <template>
    <name>Train</name>
    <parameter>const int[0,1] id</parameter>
    <declaration>clock x;</declaration>
    <location id="far" x="0" y="0"><name>Far</name><label kind="exponentialrate">0.1</label></location>
    <location id="near" x="200" y="0"><name>Near</name><label kind="invariant">x &lt;= 10</label></location>
    <location id="cross" x="400" y="0"><name>Cross</name></location>
    <init ref="far"/>
    <transition>
      <source ref="far"/><target ref="near"/>
      <label kind="synchronisation">approach!</label><label kind="assignment">x = 0</label>
    </transition>
    <transition><source ref="near"/><target ref="cross"/><label kind="guard">x &gt;= 5</label></transition>
  </template>
  <template>
    <name>Gate</name>
    <declaration>clock y;</declaration>
    <location id="open" x="0" y="0"><name>Open</name></location>
    <location id="lowering" x="200" y="0"><name>Lowering</name><label kind="invariant">y &lt;= 6</label></location>
    <location id="closed" x="400" y="0"><name>Closed</name></location>
    <init ref="open"/>
    <transition>
      <source ref="open"/><target ref="lowering"/>
      <label kind="synchronisation">approach?</label><label kind="assignment">y = 0</label>
    </transition>
    <transition><source ref="lowering"/><target ref="closed"/></transition>
  </template>
  <system>system Train, Gate;</system>
  <queries>
    <query><formula>Pr[&lt;=20](&lt;&gt; Train(0).Cross)</formula></query>
    <query><formula>Pr[&lt;=100](&lt;&gt; (Train(0).Cross || Train(1).Cross) &amp;&amp; !Gate.Closed)</formula></query>
  </queries>
</nta>
