route:
  receiver: control-room
  group_by: [site, cause]
  group_wait: 10s
  group_interval: 30s
  repeat_interval: 4h
  routes:
    - matchers: [alertname="MonriskWatchdog"]
      receiver: watchdog
      group_wait: 0s
      repeat_interval: 1m
    # Each on its own, or it would be listed again whenever another starts or ends.
    - matchers: [alertname="MonriskFaultMissed"]
      group_by: [site, element, cause, misses]
    - matchers: [cause="pipeline"]
      group_by: [cause]
    # Apart from their site's alert, whose "resolved" would otherwise list them all.
    - matchers: [alertname="MonriskElementDegraded", cause="operator_response"]
      group_by: [site, alertname]
    - matchers: [severity="info"]
      repeat_interval: 24h

inhibit_rules:
  - source_matchers: [alertname="MonriskSiteDegraded"]
    target_matchers: [alertname="MonriskElementDegraded"]
    equal: [site, cause]
  - source_matchers: [class="3"]
    target_matchers: [class="2"]
    equal: [alertname, site, element, cause]
  - source_matchers: [alertname="MonriskFeedLost", feed="diagnoses"]
    target_matchers: [cause="late_diagnosis"]
    equal: [site]
  - source_matchers: [alertname="MonriskOutage"]
    target_matchers: [alertname="MonriskExternalCoefficientLow"]
    equal: [site]
  - source_matchers: ['alertname=~"MonriskPipelineDown|MonriskPipelineAbsent"']
    target_matchers: ['alertname=~"MonriskWorkerDown|MonriskSiteUnreported|MonriskCollectorOutputDown"']
  # With its spool full a collector reads no source.
  - source_matchers: ['alertname=~"MonriskCollectorDown|MonriskSpoolFilling"']
    target_matchers: ['alertname=~"MonriskSourceDown|MonriskCollectorOutputDown"']
    equal: [instance]
  # A control room that cannot be reached cannot be told so. Stopping the watchdog tells somebody outside.
  - source_matchers: [alertname="MonriskNotificationsFailing"]
    target_matchers: [alertname="MonriskWatchdog"]

# start.sh adds the watchdog's webhook by its name, and the control room's to the last receiver.
receivers:
  - name: watchdog
  - name: control-room
