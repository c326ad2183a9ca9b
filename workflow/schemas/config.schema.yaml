$schema: https://json-schema.org/draft/2020-12/schema
description: Lambent's configuration. config.yaml explains each key.
type: object
additionalProperties: false
required: [data, target, effort, out, seed, models, feature_sets, scalers, split, coverage, unreadable,
  encoding, corrections, lives, ignore, ply, layups, geometry, nasa_geometry, figures, tracking, nasa, demo, efforts]
properties:
  data: {type: string, minLength: 1}
  target: {type: string, minLength: 1}
  effort: {type: string}
  out:
    type: [string, "null"]
    description: a path without braces, which Snakemake reads as wildcards. `lambent run --out` takes any
    pattern: "^[^{}]+$"
  replace: {type: boolean}
  data_hash: {type: [string, "null"]}
  seed: {type: integer, minimum: 0, maximum: 1000000000}
  models: {$ref: "#/$defs/names"}
  feature_sets: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
  plugins:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: string
      description: "FILE.py:NAME or module:NAME"
      pattern: '^(.+\.py|\w+(\.\w+)*):\w+(\.\w+)*$'
  plugin_data:
    type: object
    additionalProperties: {type: array, items: {type: string, minLength: 1}}
  downloads: {type: string, minLength: 1}
  mirror:
    type: [string, "null"]
    description: an address that starts with http:// or https://
    pattern: "^https?://."
  select:
    type: object
    additionalProperties: false
    properties:
      channels: {$ref: "#/$defs/some", items: {type: [integer, string]}}
      actuator: {$ref: "#/$defs/some", items: {type: [integer, string]}}
      sensor: {$ref: "#/$defs/some", items: {type: [integer, string]}}
      frequency_khz: {$ref: "#/$defs/some", items: {$ref: "#/$defs/positive"}}
      conditions: {$ref: "#/$defs/some", items: {type: string}}
      features: {$ref: "#/$defs/some", items: {type: string}}
  learning_curve: {type: array, uniqueItems: true, items: {$ref: "#/$defs/count"}}
  reference: {type: [string, "null"]}
  retune: {type: [string, array, "null"], items: {type: string}}
  scalers: {$ref: "#/$defs/names"}
  ablations:
    type: object
    additionalProperties:
      type: object
      properties:
        scaler:
          description: "all, or a list of scalers"
          anyOf: [{const: all}, {type: array, uniqueItems: true, items: {type: string}}]
      additionalProperties: {type: array, uniqueItems: true, maxItems: 50}
  split:
    type: object
    additionalProperties: false
    properties: {validation: {$ref: "#/$defs/share"}, test: {$ref: "#/$defs/share"}}
  coverage: {$ref: "#/$defs/share"}
  prognostics:
    type: object
    additionalProperties: false
    properties:
      alpha: {$ref: "#/$defs/share"}
      lambdas: {$ref: "#/$defs/some", items: {$ref: "#/$defs/share"}}
  unreadable: {enum: [stop, skip]}
  encoding: {type: [string, "null"]}
  corrections:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [file]
      properties:
        file: {type: string}
        exclude: {type: boolean}
        cycles: {type: number, minimum: 0}
        condition: {type: string}
        reason: {type: string}
  lives: {type: object, additionalProperties: {$ref: "#/$defs/positive"}}
  ignore: {type: array, items: {type: string}}
  ply:
    type: object
    additionalProperties: false
    properties:
      e1_gpa: {$ref: "#/$defs/positive"}
      e2_gpa: {$ref: "#/$defs/positive"}
      g12_gpa: {$ref: "#/$defs/positive"}
      nu12: {$ref: "#/$defs/share"}
      thickness_mm: {$ref: "#/$defs/positive"}
      g23_gpa: {$ref: "#/$defs/positive"}
      density_kg_m3: {$ref: "#/$defs/positive"}
  layups: {$ref: "#/$defs/layups"}
  nasa_layups: {$ref: "#/$defs/layups"}
  geometry: {$ref: "#/$defs/geometry"}
  nasa_geometry: {$ref: "#/$defs/geometry"}
  signals:
    type: object
    additionalProperties: false
    properties:
      band_khz: {type: [array, "null"], minItems: 2, maxItems: 2, items: {type: number, minimum: 0}}
      window_us:
        type: [array, object, "null"]
        minItems: 2
        maxItems: 2
        items: {type: number}
        additionalProperties: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  watch:
    type: object
    additionalProperties: false
    properties:
      false_alarm_rate: {type: number, minimum: 1.0e-9, maximum: 0.25}
      floor: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      limits:
        type: [object, "null"]
        properties:
          loss: {$ref: "#/$defs/share"}
          slowing: {$ref: "#/$defs/share"}
          accelerating: {type: boolean}
        additionalProperties: {type: number}
  files:
    type: object
    additionalProperties: false
    properties:
      pattern: {type: string, minLength: 1}
      signals: {type: [object, "null"], additionalProperties: {type: [integer, string]}}
      log: {type: [string, "null"]}
  figures:
    type: object
    additionalProperties: false
    properties:
      coupon: {type: string}
      channel: {$ref: "#/$defs/count"}
      dpi: {type: integer, minimum: 30, maximum: 1200}
      width_mm: {type: number, minimum: 80, maximum: 400}
      protocol: {type: [string, "null"]}
      models: {type: array, uniqueItems: true, items: {type: string}}
      feature_set: {type: [string, "null"]}
      names: {type: object, additionalProperties: {type: string, minLength: 1}}
  tracking:
    type: object
    additionalProperties: false
    properties: {uri: {type: [string, "null"]}, trial_runs: {type: boolean}}
  nasa:
    type: object
    additionalProperties: false
    properties:
      url: {type: string}
      sha256: {type: [string, "null"], pattern: "^[0-9a-fA-F]{64}$"}
      archive: {type: string}
  demo: {$ref: "#/$defs/demo"}
  efforts:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [protocols, seeds, coupon_folds, leave_one_out_up_to, jobs, demo, search]
      properties:
        protocols: {$ref: "#/$defs/some", uniqueItems: true, items: {type: string}}
        seeds: {$ref: "#/$defs/count"}
        coupon_folds: {type: integer, minimum: 2}
        leave_one_out_up_to: {type: integer, minimum: 0}
        jobs: {$ref: "#/$defs/count"}
        demo: {$ref: "#/$defs/demo"}
        search:
          type: object
          additionalProperties:
            type: object
            additionalProperties: false
            required: [brackets, rungs, budget]
            properties:
              brackets: {$ref: "#/$defs/count"}
              rungs: {type: integer, minimum: 1, maximum: 6}
              budget: {$ref: "#/$defs/positive"}
              ranges: {type: object, additionalProperties: {$ref: "#/$defs/pair"}}
              fixed: {type: object}
$defs:
  name:
    type: string
    description: a name of small letters, digits and underscores that starts with a letter
    pattern: "^[a-z][a-z0-9_]*$"
  names: {$ref: "#/$defs/some", uniqueItems: true, items: {$ref: "#/$defs/name"}}
  some: {type: array, minItems: 1}
  share: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  positive: {type: number, exclusiveMinimum: 0}
  count: {type: integer, minimum: 1}
  pair: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  layups:
    type: object
    additionalProperties: {type: [array, string], minItems: 1, items: {type: number}}
  geometry:
    type: object
    additionalProperties: false
    properties:
      approximate: {type: boolean}
      fibre_angle_deg: {type: number}
      size_mm: {$ref: "#/$defs/pair", items: {exclusiveMinimum: 0}}
      notch_mm: {type: [array, "null"], minItems: 2, maxItems: 2, items: {type: number}}
      sensors_mm: {type: object, additionalProperties: {$ref: "#/$defs/pair"}}
  demo:
    type: object
    additionalProperties: false
    properties:
      seed: {type: integer, minimum: 0}
      coupons: {type: integer, minimum: 1, maximum: 297}
      recordings: {type: integer, minimum: 7, maximum: 2000}
      samples: {type: integer, minimum: 256, maximum: 20000}
      stresses: {type: array, maxItems: 20, items: {$ref: "#/$defs/positive"}}
      blocks: {type: integer, minimum: 1, maximum: 20}
      stop_cycles: {type: [integer, "null"], minimum: 1}
