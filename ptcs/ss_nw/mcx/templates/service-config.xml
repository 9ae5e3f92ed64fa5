<?xml version="1.0" encoding="UTF-8"?>
{# The floor timers and the priorities are demanded by the schema, and are placeholders. #}
<service-configuration-info xmlns="urn:3gpp:ns:{{ a.service }}ServiceConfig:1.0">
  <service-configuration-params domain="{{ domain }}">
    <on-network>
      {% if a.service == "mcptt" %}
      <fc-timers-counters>
        {% for name in "T1-end-of-rtp-media T3-stop-talking-grace T7-floor-idle T8-floor-revoke
                        T11-end-of-RTP-dual T12-stop-talking-dual T15-conversation T16-map-group-to-bearer
                        T17-unmap-group-to-bearer T20-floor-granted T55-connect T56-disconnect".split() %}
        <{{ name }}>PT5S</{{ name }}>
        {% endfor %}
        {% for name in "C7-floor-idle C17-unmap-group-to-bearer C20-floor-granted C55-connect C56-disconnect".split() %}
        <{{ name }}>3</{{ name }}>
        {% endfor %}
      </fc-timers-counters>
      {% endif %}
      <signalling-protection>
        <confidentiality-protection>{{ px.px_MCX_XmlConfidentiality | lower }}</confidentiality-protection>
        <integrity-protection>{{ px.px_MCX_XmlIntegrity | lower }}</integrity-protection>
      </signalling-protection>
      {% set priorities %}
      {% for name, level in (("emergency", 8), ("imminent-peril", 5), ("normal", 1)) %}
      <{{ name }}-resource-priority>
        <resource-priority-namespace>mcpttp</resource-priority-namespace>
        <resource-priority-priority>{{ level }}</resource-priority-priority>
      </{{ name }}-resource-priority>
      {% endfor %}
      {% endset %}
      {% if a.service == "mcdata" %}
      <file-availability><default-file-availability>3600</default-file-availability></file-availability>
      {# TS 24.484 10.4.2.1 #}
      <anyExt>{{ priorities }}</anyExt>
      {% else %}
      {{ priorities }}
      {% endif %}
    </on-network>
  </service-configuration-params>
</service-configuration-info>
