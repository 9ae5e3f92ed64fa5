<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:oxe="urn:oma:xml:xdm:extensions" xmlns:mcpttgi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="{{ a.group }}">
    <display-name xml:lang="en">Group A</display-name>
    <list>
      {% for member in (owners | map(attribute="user") | list + owners | map(attribute="other_user") | list) | unique %}
      <entry uri="{{ member }}"/>
      {% endfor %}
    </list>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <mcpttgi:on-network-allow-getting-member-list>true</mcpttgi:on-network-allow-getting-member-list>
          {% for owner in owners %}
          {% set right = {"mcptt": "allow-MCPTT", "mcdata": "mcdata-allow", "mcvideo": "mcvideo-allow"}[owner.service] %}
          <mcpttgi:{{ right }}-emergency-alert>true</mcpttgi:{{ right }}-emergency-alert>
          {% endfor %}
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      {% for owner in owners %}
      {# TS 24.481 7.2.2 #}
      {% if owner.service == "mcdata" %}
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata"/>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"/>
      {% else %}
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.{{ owner.service }}">
        <oxe:group-media><mcpttgi:{{ "mcptt-speech" if owner.service == "mcptt" else "mcvideo-video-media" }}/></oxe:group-media>
      </oxe:service>
      {% endif %}
      {% endfor %}
    </oxe:supported-services>
    <mcpttgi:off-network-ProSe-layer-2-group-id>{{ px.px_PC5_GroupLayer2Id.hex() }}</mcpttgi:off-network-ProSe-layer-2-group-id>
    <mcpttgi:off-network-IP-multicast-address>{{ px.px_PC5_GroupAddress }}</mcpttgi:off-network-IP-multicast-address>
    <mcpttgi:off-network-PDN-type>IPv{{ 6 if ":" in px.px_PC5_GroupAddress else 4 }}</mcpttgi:off-network-PDN-type>
  </list-service>
</group>
