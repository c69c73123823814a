# A night on the rack. Give its self-hosted runner (2.327.1 or later) the label radiorack, and install
# Radiorack there in ~/radiorack/venv.
# No pull request starts this workflow. But a pull request can bring a workflow of its own that names the same
# runner. So keep the repository private, with workflows from forks switched off.
name: night

on:
  schedule:
    - cron: "0 1 * * *"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: radiorack
  cancel-in-progress: false

jobs:
  night:
    if: ${{ !github.event.repository.fork }}
    runs-on: [self-hosted, radiorack]
    timeout-minutes: 435
    steps:
      - uses: actions/checkout@v5
      - name: Measure
        timeout-minutes: 420 # less than the job's, so that the later steps still run
        env:
          RADIORACK_WEBHOOK: ${{ secrets.RADIORACK_WEBHOOK }}
          RADIORACK_WEBHOOK_FORMAT: json # or slack, teams, discord, mattermost
        # History lies outside the workspace, which the checkout cleans. With exec, a cancel reaches Radiorack.
        run: exec ~/radiorack/venv/bin/radiorack night --results ~/radiorack/results --budget 6h --wait 30min
      - name: Make the rack safe
        if: ${{ cancelled() }}
        continue-on-error: true # with --reserve there is no bench.toml, and the night's guard has done it
        run: ~/radiorack/venv/bin/radiorack safe
      - name: Summarise
        if: ${{ always() }}
        run: cat ~/radiorack/results/site/summary.md >> "$GITHUB_STEP_SUMMARY"
      - name: Upload the report
        if: ${{ always() }}
        uses: actions/upload-artifact@v6
        with:
          name: report
          path: |
            ~/radiorack/results/report.html
            ~/radiorack/results/junit.xml
