# For the sample quarter-end, whose basis has a rider. It goes with stresses/solvency-ii-life.yaml and disability.yaml.
extends: eu-until-2027.yaml
risks: {disability: disability}
