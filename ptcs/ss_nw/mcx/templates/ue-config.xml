<?xml version="1.0" encoding="UTF-8"?>
<{{ a.service }}-UE-configuration xmlns="urn:3gpp:{{ a.service }}:{{ a.service }}UEConfig:1.0" domain="{{ domain }}" XUI-URI="{{ a.user }}">
  {% if a.service == "mcptt" %}
  <common>
    <private-call><Max-Simul-Call-N10>1</Max-Simul-Call-N10></private-call>
    <MCPTT-Group-Call>
      <Max-Simul-Call-N4>1</Max-Simul-Call-N4>
      <Max-Simul-Trans-N5>1</Max-Simul-Trans-N5>
      <Prioritized-MCPTT-Group>
        <MCPTT-Group-Priority>
          <MCPTT-Group-ID>{{ a.group }}</MCPTT-Group-ID>
          <group-priority-hierarchy>1</group-priority-hierarchy>
        </MCPTT-Group-Priority>
      </Prioritized-MCPTT-Group>
    </MCPTT-Group-Call>
  </common>
  {% endif %}
  <on-network>
    <IPv6Preferred>{{ (":" in px.px_SS_Address) | lower }}</IPv6Preferred>
    <Relay-Service>false</Relay-Service>
  </on-network>
</{{ a.service }}-UE-configuration>
