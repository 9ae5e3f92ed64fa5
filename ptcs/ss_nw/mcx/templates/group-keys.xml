<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:mgktp="urn:3gpp:ns:mcpttGKTP:1.0">
  <list-service uri="{{ a.group }}">
    <mgktp:GKTPs>
      <mgktp:GMK-GKTPs>
        {% for owner in owners | unique(attribute="user") %}
        <mgktp:GKTP id="{{ loop.index }}">{{ group_key(owner).hex() }}</mgktp:GKTP>
        {% endfor %}
      </mgktp:GMK-GKTPs>
    </mgktp:GKTPs>
  </list-service>
</group>
