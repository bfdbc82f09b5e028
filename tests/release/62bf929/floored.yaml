extends: net.yaml
name: floored
zillmer: 3.5%
floor: true
