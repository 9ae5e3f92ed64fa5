<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="2" failures="1" errors="0" skipped="0">
  <testsuite name="ats (demonstration)" timestamp="2026-12-21T02:38:04+00:00" tests="2" failures="1" errors="0" skipped="0">
    <testcase classname="MCData" name="MCData.TC_6_4_1" time="3.140">
      <failure type="fail" message="fail at step 5: SIP MESSAGE from the UE">step 5: SIP MESSAGE from the UE
  mcdata-info &gt; mcdata-Params &gt; alert-ind
    expected  false, encrypted                TS 36.579-7 Table 6.4.1.3.3-7
    received  true, encrypted</failure>
      <system-out>This is a demonstration against the built-in reference UE, not the result of a device.</system-out>
    </testcase>
    <testcase classname="MCVideo" name="MCVideo.TC_7_3_1" time="22.662">
      <system-out>This is a demonstration against the built-in reference UE, not the result of a device.</system-out>
    </testcase>
  </testsuite>
</testsuites>
