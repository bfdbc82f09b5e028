extends: yearly.yaml
name: lapse up
lapse: [12%, 9%, 6%]
