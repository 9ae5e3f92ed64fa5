<?xml version="1.0" encoding="UTF-8"?>
{% macro entry(uri) %}<entry entry-info="DedicatedGroup" index="0"><uri-entry>{{ uri }}</uri-entry></entry>{% endmacro %}
{% macro group_info() %}
{% if a.service == "mcptt" %}
<MCPTTGroupInfo index="0">{{ entry(a.group) }}</MCPTTGroupInfo>
{%- else %}
<{{ a.spelt }}GroupInfo>
  <{{ a.spelt }}-Group-ID><uri-entry>{{ a.group }}</uri-entry></{{ a.spelt }}-Group-ID>
  {# TS 24.484 10.3.2.3 demands these. #}
  {% if a.service == "mcdata" %}
  <GMS-App-Serv-Id><uri-entry>{{ base }}</uri-entry></GMS-App-Serv-Id>
  <IdMS-Token-Endpoint><uri-entry>{{ base }}/token</uri-entry></IdMS-Token-Endpoint>
  <GroupKMSURI><uri-entry>{{ px.px_MCX_KmsUri }}</uri-entry></GroupKMSURI>
  <RelativePresentationPriority>1</RelativePresentationPriority>
  {% endif %}
</{{ a.spelt }}GroupInfo>
{%- endif %}
{% endmacro %}
<{{ a.service }}-user-profile xmlns="{{ 'urn:3gpp:mcptt' if a.service == 'mcptt' else 'urn:3gpp:ns:' ~ a.service }}:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="{{ a.user }}" user-profile-index="1">
  <Status>true</Status>
  <Pre-selected-indication/>
  <Common index="0">
    <{{ a.spelt }}UserID><uri-entry>{{ a.user }}</uri-entry></{{ a.spelt }}UserID>
    {% if a.service == "mcdata" %}
    <GroupEmergencyAlert>{{ entry(a.group) }}</GroupEmergencyAlert>
    {% else %}
    <{{ a.spelt }}-group-call><EmergencyAlert>{{ entry(a.group) }}</EmergencyAlert></{{ a.spelt }}-group-call>
    {% endif %}
    <MissionCriticalOrganization>{{ px.px_MCX_OrganizationName }}</MissionCriticalOrganization>
  </Common>
  <OffNetwork index="0">
    {{ group_info() }}
  </OffNetwork>
  <OnNetwork index="0">
    {{ group_info() }}
    <MaxAffiliationsN2>8</MaxAffiliationsN2>
    <anyExt><FunctionalAliasList><entry index="0"><uri-entry>{{ a.alias }}</uri-entry></entry></FunctionalAliasList></anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        {% for right in ("activate-emergency-alert", "cancel-emergency-alert", "offnetwork") %}
        <allow-{{ right }}>true</allow-{{ right }}>
        {% endfor %}
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</{{ a.service }}-user-profile>
