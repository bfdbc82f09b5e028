extends: gross.yaml
name: channel
rules:
  - where: {channel: direct}
    lapse: 15%
