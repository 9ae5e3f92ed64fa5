<?xml version="1.0" encoding="UTF-8"?>
{# The one trigger cannot fire on a bench that stands still. #}
<location-info xmlns="urn:3gpp:ns:{{ a.service }}LocationInfo:1.0">
  <Configuration ConfigScope="Full">
    {% for name in ("NonEmergency", "Emergency") %}
    <{{ name }}LocationInformation>
      <GeographicalCoordinate/>
      <minimumIntervalLength>10</minimumIntervalLength>
    </{{ name }}LocationInformation>
    {% endfor %}
    <TriggeringCriteria><CellChange><AnyCellChange TriggerId="cell-change"/></CellChange></TriggeringCriteria>
  </Configuration>
</location-info>
