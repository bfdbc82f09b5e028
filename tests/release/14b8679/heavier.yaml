extends: gross.yaml
name: heavier
mortality: {scale: 100%}
replaces_scale: true
floor: true
