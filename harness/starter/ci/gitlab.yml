# A night on the rack. On its shell runner (16.4 or later), tagged radiorack, install Radiorack in
# ~/radiorack/venv. Add a pipeline schedule.
# No merge request starts this job. But a merge request can bring a job of its own with the same tag. So mark
# the runner as protected, which keeps it for protected branches.
night:
  tags: [radiorack]
  rules:
    - if: ($CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web") && $CI_COMMIT_REF_PROTECTED == "true"
  resource_group: radiorack
  timeout: 7h 15m
  variables:
    # Together less than the job's timeout, at which GitLab would skip after_script and the artifacts.
    RUNNER_SCRIPT_TIMEOUT: 7h
    RUNNER_AFTER_SCRIPT_TIMEOUT: 5m
    RADIORACK_WEBHOOK_FORMAT: json # or slack, teams, discord, mattermost
  script:
    # History lies outside the workspace, which the runner cleans.
    - ~/radiorack/venv/bin/radiorack night --results ~/radiorack/results --budget 6h --wait 30min
  after_script:
    # With --reserve there is no bench.toml, and the night's guard has made the rack safe.
    - ~/radiorack/venv/bin/radiorack safe || true
    - cp ~/radiorack/results/junit.xml ~/radiorack/results/report.html .
  artifacts:
    when: always
    paths: [report.html]
    reports:
      junit: junit.xml
