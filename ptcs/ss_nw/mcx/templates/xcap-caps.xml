<?xml version="1.0" encoding="UTF-8"?>
{# RFC 4825 12 #}
<xcap-caps xmlns="urn:ietf:params:xml:ns:xcap-caps">
  <auids>
    {% for auid in ("xcap-caps", "org.openmobilealliance.groups", "org.3gpp.MCPTT-GKTP", "org.3gpp.mcptt.ue-init-config") %}
    <auid>{{ auid }}</auid>
    {% endfor %}
    {% for account in accounts %}
    {% for kind in ("ue-config", "user-profile", "service-config") %}
    <auid>org.3gpp.{{ account.service }}.{{ kind }}</auid>
    {% endfor %}
    {% endfor %}
  </auids>
  <namespaces><namespace>urn:ietf:params:xml:ns:xcap-caps</namespace></namespaces>
</xcap-caps>
