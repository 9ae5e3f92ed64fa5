<?xml version="1.0" encoding="UTF-8"?>
{# TS 24.379 F.3. Two triggers fire on a bench that stands still: one at once, one in an emergency. #}
<location-info xmlns="urn:3gpp:ns:{{ a.service }}LocationInfo:1.0">
  <Configuration ConfigScope="Full">
    {% for name in ("NonEmergency", "Emergency") %}
    <{{ name }}LocationInformation>
      <GeographicalCoordinate/>
      <minimumIntervalLength>10</minimumIntervalLength>
    </{{ name }}LocationInformation>
    {% endfor %}
    <TriggeringCriteria>
      <CellChange><AnyCellChange TriggerId="cell-change"/></CellChange>
      <{{ a.service | capitalize }}SignallingEvent>
        <LocationConfigurationReceived TriggerId="configured"/>
      </{{ a.service | capitalize }}SignallingEvent>
    </TriggeringCriteria>
    <anyExt>
      <EmergencyTriggeringCriteria>
        <PeriodicReport TriggerId="emergency-alert">10</PeriodicReport>
      </EmergencyTriggeringCriteria>
    </anyExt>
  </Configuration>
</location-info>
