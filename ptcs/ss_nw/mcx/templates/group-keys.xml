<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:mgktp="urn:3gpp:ns:mcpttGKTP:1.0">
  <list-service uri="{{ a.group }}">
    <mgktp:GKTPs>
      <mgktp:GMK-GKTPs>
        <mgktp:GKTP id="1">{{ group_key(a).hex() }}</mgktp:GKTP>
      </mgktp:GMK-GKTPs>
    </mgktp:GKTPs>
  </list-service>
</group>
