<?xml version="1.0" encoding="UTF-8"?>
{# The schema demands every timer and counter. Those that no case reads are placeholders. #}
<mcptt-UE-initial-configuration xmlns="urn:3gpp:mcptt:mcpttUEinitConfig:1.0" domain="{{ domain }}">
  <on-network>
    <Timers>
      {% for name in "T100 T101 T103 T104 T132".split() %}
      <{{ name }}>2</{{ name }}>
      {% endfor %}
    </Timers>
    <HPLMN PLMN="{{ px.px_MCX_PLMN }}">
      <service>
        {% for name in ("MCPTT", "MC-common-core", "MC-ID") %}
        <{{ name }}-to-con-ref>{{ px.px_MCX_APN }}</{{ name }}-to-con-ref>
        {% endfor %}
      </service>
    </HPLMN>
    <App-Server-Info>
      <idms-auth-endpoint>{{ base }}/authorize</idms-auth-endpoint>
      <idms-token-endpoint>{{ base }}/token</idms-token-endpoint>
      {% for name in ("http-proxy", "gms", "cms", "kms") %}
      <{{ name }}>{{ base }}</{{ name }}>
      {% endfor %}
      <tls-tunnel-auth-method><mutual-authentication>false</mutual-authentication></tls-tunnel-auth-method>
    </App-Server-Info>
    <GMS-URI>{{ px.px_MCX_GmsUri }}</GMS-URI>
    <group-creation-XUI>{{ a.user }}</group-creation-XUI>
    <GMS-XCAP-root-URI>{{ root }}</GMS-XCAP-root-URI>
    <CMS-XCAP-root-URI>{{ root }}</CMS-XCAP-root-URI>
    <integrity-protection-enabled>{{ px.px_MCX_XmlIntegrity | lower }}</integrity-protection-enabled>
    <confidentiality-protection-enabled>{{ px.px_MCX_XmlConfidentiality | lower }}</confidentiality-protection-enabled>
  </on-network>
  <off-network>
    <Timers>
      {% for name in "TFG1 TFG2 TFG3 TFG4 TFG5 TFG11 TFG12 TFG13 TFG14 TFP1 TFP2 TFP3 TFP4 TFP5 TFP6 TFP7
                      TFB1 TFB2 TFB3 T201 T203 T204 T205 T230 T233 TFE1".split() %}
      <{{ name }}>30</{{ name }}>
      {% endfor %}
      <TFE2>{{ px.px_TFE2 | round | int }}</TFE2>
    </Timers>
    <Counters>
      {% for name in "CFP1 CFP3 CFP4 CFP6 CFG11 CFG12 C201 C204 C205".split() %}
      <{{ name }}>3</{{ name }}>
      {% endfor %}
    </Counters>
  </off-network>
</mcptt-UE-initial-configuration>
