<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC "-//Lamp//DTD Lamp 1.0//EN" "lamp.dtd">
<nta>
    <!-- NOTE -->
    <declaration>// NOTE
const int wear = 2; <![CDATA[const bool lit = 0 < 1; /* NOTE*/]]></declaration>
    <template>
        <name>Lamp</name>
        <location id="on">
            <name>On</name>
            <label kind="exponentialrate">/* NOTE*/ (0 &lt; 1 &amp;&#38; lit) * wear * 0.25</label>
        </location>
        <location id="off"><name>Off</name></location>
        <init ref="on"/>
        <transition><source ref="on"/><target ref="off"/></transition>
    </template>
    <system>system Lamp;</system>
</nta>
