# Every rule goes by the plant label, so one copy serves all plants. See docs/reference/monitoring.md.
#
# increase() misses what a counter counted before its first scrape. So each rule on a counter also takes the whole
# count of a daemon that started within the rule's window.
groups:
  - name: heatplan
    rules:
      - alert: HeatplanMissing
        expr: >-
          absent(heatplan_leader)
          or (group by (plant) (max_over_time(heatplan_leader[1d])) unless group by (plant) (heatplan_leader))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No daemon answers{{ with $labels.plant }} for {{ . }}{{ end }}"
          description: Start heatplan and read its log. If it runs, check the scrape settings.

      - alert: HeatplanNoLeader
        expr: max by (plant) (heatplan_leader) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No daemon leads {{ $labels.plant }}"
          description: Nothing is planned. Run heatplan doctor, and look for a frozen daemon.

      - alert: HeatplanStandingStill
        # A daemon that keeps losing the lead reports some work only while it has it.
        expr: max by (plant, work) (max_over_time(heatplan_stalled[1m])) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }} has work that does not advance: {{ $labels.work }}"
          description: Run heatplan doctor, and read the leader's log.

      - alert: HeatplanLeadUnsteady
        expr: >-
          sum by (plant) (increase(heatplan_terms_total[15m])) > 5
          or sum by (plant) (heatplan_terms_total and (time() - heatplan_start_time_seconds < 900)) > 5
        labels: {severity: warning}
        annotations:
          summary: "The lead of {{ $labels.plant }} is taken and lost again and again"
          description: The daemons' logs give the database's reason. Run heatplan doctor.

      - alert: HeatplanStandbyLost
        expr: >-
          count by (plant) (heatplan_leader) == 1
          and on (plant) max_over_time((count by (plant) (heatplan_leader))[1d:1m]) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} has lost its standby"
          description: Planning goes on, but nothing would take over. Start the other daemon.

      - alert: HeatplanStandbyUnfit
        expr: max by (plant) (heatplan_settings_differ) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A standby of {{ $labels.plant }} would not take over"
          description: Its settings differ from the leader's, and its log names them. Give all daemons the same.

      - alert: HeatplanScrapeNeedsToken
        expr: group by (plant) (heatplan_leader) unless group by (plant) (heatplan_waiting_orders)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Prometheus does not see the orders and alerts of {{ $labels.plant }}"
          description: The rules on late orders, waiting orders and alerts cannot fire. Give the scrape a read-only token.

      - alert: HeatplanBrokerDown
        expr: heatplan_broker_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A daemon of {{ $labels.plant }} cannot reach Kafka"
          description: Work orders wait in the outbox. Run heatplan doctor.

      - alert: HeatplanDatabaseDown
        expr: heatplan_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A daemon of {{ $labels.plant }} cannot reach PostgreSQL"
          description: Events wait in Kafka. Run heatplan doctor.

      - alert: HeatplanOutboxStuck
        expr: max by (plant) (heatplan_outbox_age_seconds) > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Work orders of {{ $labels.plant }} are not reaching the caster"
          description: The caster holds an older plan. Run heatplan doctor to check the topic and its permissions.

      - alert: HeatplanPlanBehind
        expr: max by (plant) (heatplan_unplanned_age_seconds) > 120 unless max by (plant) (heatplan_plan_held) == 1
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "Changes at {{ $labels.plant }} are not being planned"
          description: Run heatplan status, and read the leader's log.

      - alert: HeatplanPlanHeld
        expr: max by (plant) (heatplan_plan_held) == 1
        labels: {severity: critical}
        annotations:
          summary: "A replan at {{ $labels.plant }} waits for a planner's approval"
          description: The caster holds an older plan. Open the board, and approve the replan or correct what caused it.

      - alert: HeatplanIntakeBehind
        expr: max by (plant) (heatplan_consumer_lag) > 1000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} is falling behind its input topics"
          description: Look for a sender in a loop, or a slow database.

      - alert: HeatplanStaleGroups
        expr: max by (plant) (heatplan_stale_groups) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A group at {{ $labels.plant }} cannot be replanned"
          description: Its earlier work orders stand. The leader's log gives the cause.

      - alert: HeatplanSolverFailing
        expr: >-
          sum by (plant) (increase(heatplan_solver_failures_total[15m])) > 2
          or sum by (plant) (heatplan_solver_failures_total and (time() - heatplan_start_time_seconds < 900)) > 2
        labels: {severity: warning}
        annotations:
          summary: "The solver of {{ $labels.plant }} keeps failing"
          description: Read the leader's log, and check its memory limit.

      - alert: HeatplanReplansSlow
        expr: histogram_quantile(0.95, sum by (plant, le) (rate(heatplan_replan_seconds_bucket[15m]))) > 10
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Replans at {{ $labels.plant }} are slow"
          description: Check that the leader gets its processor time.

      - alert: HeatplanDeadLetters
        expr: >-
          sum by (plant) (increase(heatplan_dead_letters_total[15m])) > 0
          or sum by (plant) (heatplan_dead_letters_total and (time() - heatplan_start_time_seconds < 900)) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} has rejected events"
          description: Each is on the dead-letter topic with its reason. Mend it and send it again.

      - alert: HeatplanOrdersWaiting
        expr: max by (plant) (heatplan_waiting_orders) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Orders at {{ $labels.plant }} cannot be planned"
          description: They lack a prescription, or no timetable can hold them. heatplan status lists them.

      - alert: HeatplanOrdersLate
        # Raise the 0 to the tonnes that the plant lives with.
        expr: max by (plant) (heatplan_late_tonnes) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.plant }} will cast {{ printf "%.1f" $value }} t late'
          description: heatplan status lists the orders, and heatplan explain says what stands before each.

      - alert: HeatplanPlannerNeeded
        # The last line is for a kind whose series begins with its first alert.
        expr: >-
          sum by (plant, kind) (increase(heatplan_alerts_total[15m])) > 0
          or sum by (plant, kind) (
            heatplan_alerts_total and ignoring (kind) (time() - heatplan_start_time_seconds < 900)
          ) > 0
          or sum by (plant, kind) (heatplan_alerts_total unless heatplan_alerts_total offset 15m) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} has raised an alert of kind {{ $labels.kind }}"
          description: Run heatplan status, or open the board.
