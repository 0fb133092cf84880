package schemas

// This file has a rule for each section of the job, as the parser has a method for each.

// The rules of plain values. They are shared, and so are never changed in place.
var (
	aString  = &rule{Type: "string"}
	aFlag    = &rule{Type: "boolean"}
	aNumber  = ref("number")
	aName    = ref("name")
	aPair    = ref("pair")
	aSetting = ref("setting")
	aSampler = ref("sampler")
)

// sharedRules are the definitions that ref points to.
func sharedRules() properties {
	// To YAML, a catalogue's cell and a number such as 1D-4 are strings, and a name such as 2024 is a number.
	const cellOrNumber = `\$|^[-+]?(\.?inf|[0-9.]+([eEdD][-+]?[0-9]+)?)$`
	yamlNumber := &rule{Type: "number"}
	return properties{
		"number":  either(yamlNumber, &rule{Type: "string", Pattern: cellOrNumber}),
		"name":    either(aString, yamlNumber),
		"pair":    {Type: "array", Items: aNumber, MinItems: 2, MaxItems: 2},
		"setting": settingRule(),
		"sampler": samplerRule(),
	}
}

func jobRule(types []ComponentType) *rule {
	return object(properties{
		"version":     aNumber.describe("1"),
		"seed":        aNumber,
		"output":      aString.describe("relative to the working directory"),
		"report":      reportRule(),
		"catalog":     catalogRule(),
		"store":       storeRule(),
		"slurm":       slurmRule(),
		"cosmology":   cosmologyRule(),
		"abundances":  choice(AbundanceTables()...),
		"sampler":     aSampler,
		"search":      oneOrMore(aString).describe("more folders in which to look for the files that headers name"),
		"datasets":    mapOf(datasetRule()),
		"models":      mapOf(modelRule(types)),
		"fits":        mapOf(fitRule()),
		"compare":     oneOrMore(oneOrMore(aName)),
		"populations": mapOf(populationRule()),
	}).require("version", "datasets", "models", "fits")
}

func reportRule() *rule {
	return either(aFlag, object(properties{
		"figures":     oneOrMore(choice(FigureFormats()...)),
		"figure_size": choice(FigureSizes()...),
	}))
}

func catalogRule() *rule {
	return either(aString, object(properties{
		"file": aString,
		"glob": aString,
		"id":   aName.describe("the column that names each source"),
	}))
}

func storeRule() *rule {
	return object(properties{
		"format": choice(storeFormats...),
		"draws":  either(aNumber, aFlag, choice("all", "none")).describe("kept for each chain"),
	})
}

func slurmRule() *rule {
	return object(properties{
		"partition": aName,
		"account":   aName,
		"time":      aName,
		"memory":    aName,
		"shards":    aNumber,
		"cpus":      aNumber,
		"options":   oneOrMore(aString),
	})
}

func cosmologyRule() *rule {
	return object(properties{
		"H0":      aNumber.describe("km/s/Mpc"),
		"omega_m": aNumber,
	})
}

func samplerRule() *rule {
	method := choice(samplerMethods...)
	return either(method, object(properties{
		"method":          method,
		"chains":          aNumber,
		"draws":           aNumber.describe("kept for each chain; left out, the fit runs until it has converged"),
		"max_draws":       aNumber,
		"thin":            aNumber,
		"approximate":     aFlag.describe("allow checked approximations in the likelihood"),
		"timeout":         aName.describe("seconds, or such as 5m"),
		"max_evaluations": aNumber.describe("the budget of likelihood evaluations"),
	}))
}

func selectionKeys() properties {
	return properties{
		"extension": aName.describe("HDU number or name"),
		"row":       aNumber.describe("row of a Type II file, from 1"),
		"order":     aNumber.describe("grating order"),
		"arm":       choice(GratingArms()...),
	}
}

func datasetRule() *rule {
	keys := selectionKeys().with(properties{
		"pha":        oneOrMore(aString).describe("the spectrum, or a list that makes a dataset of each"),
		"rmf":        aString,
		"arf":        aString.describe("a file, or none"),
		"responses":  oneOrMore(object(properties{"rmf": aString, "arf": aString}).require("rmf")).describe("summed"),
		"gain":       object(properties{"slope": aSetting, "offset": aSetting.describe("keV")}),
		"likelihood": choice(likelihoods...),
		"systematic": aSetting.describe("a share of each bin's counts, added to its error"),
		"grouped":    aFlag.describe("apply GROUPING to Poisson counts"),
		"pileup":     pileupRule(),
		"band":       oneOrMore(aPair).describe("keV"),
		"channels":   oneOrMore(aPair),
		"background": backgroundRule(),
		"scale":      aSetting.describe("cross-calibration factor"),
		"optional":   aFlag.describe("an empty cell or a missing file leaves the dataset out"),
	})
	keys["area_uncertainty"] = areaUncertaintyRule()
	return either(oneOrMore(aString), object(keys).require("pha"))
}

func backgroundRule() *rule {
	method := choice(backgroundMethods...)
	keys := selectionKeys().with(properties{
		"method":       method,
		"pha":          aString,
		"rmf":          aString,
		"arf":          aString,
		"table":        aString.describe("covariates of a loglinear background"),
		"template":     oneOrMore(aString).describe("template: the spectra, or globs, whose sum gives the shape"),
		"model":        aString.describe("model: the sky, which is folded through the response"),
		"particles":    aString.describe("model: the counts that are not folded"),
		"sky_scale":    aSetting.describe("model: multiplies the sky, as the source region's size does"),
		"shape_offset": aNumber.describe("gamma: added to a channel's count"),
		"empty_shape":  aNumber.describe("gamma: the shape where there are no counts"),
		"priors":       mapOf(aSetting),
	})
	return either(method, object(keys).otherKeys(aSetting))
}

func modelRule(types []ComponentType) *rule {
	return object(properties{
		"formula":    aString,
		"ordered":    oneOrMore(oneOrMore(aName)).describe("lists of parameters whose values must rise"),
		"components": mapOf(componentRule(types)),
	}).require("components")
}

func componentRule(types []ComponentType) *rule {
	forms := []*rule{aString}
	for _, t := range types {
		forms = append(forms, componentTypeRule(t))
	}
	return either(forms...)
}

func componentTypeRule(t ComponentType) *rule {
	keys := properties{"type": choice(t.Names...).describe(t.Summary)}
	for _, parameter := range t.Parameters {
		for _, name := range parameter.Names {
			keys[name] = aSetting.describe(parameter.Description)
		}
	}
	if t.Plasma {
		keys["atomdb"] = aString.describe("the stem of AtomDB's two files, either of them, or their folder")
	}
	if !t.Open {
		return object(keys).require("type")
	}
	keys["table"] = aString
	return object(keys).require("type").otherKeys(aSetting)
}

func settingRule() *rule {
	keys := properties{
		"flat":    aFlag,
		"value":   aNumber,
		"same_as": aString,
		"times":   aSetting.describe("a tie's factor"),
		"plus":    aSetting.describe("a tie's offset"),
		"min":     aNumber,
		"max":     aNumber,
		"unit":    choice("counts"),
	}
	for _, family := range priorFamilies {
		keys[family.kind] = aPair.describe(family.form)
	}
	return either(aNumber, choice("flat"), object(keys))
}

func fitRule() *rule {
	return object(properties{
		"datasets":    oneOrMore(aName).describe("fitted together"),
		"sequence":    oneOrMore(oneOrMore(aName)).describe("fitted in turn, each posterior the next prior"),
		"model":       aName,
		"prior":       linkRule(),
		"sampler":     aSampler,
		"per_dataset": oneOrMore(aName),
		"overrides":   mapOf(mapOf(aSetting)).describe("some datasets' own settings, as of pl.index"),
		"derive":      mapOf(derivedRule()),
		"line_test":   lineTestRule(),
	}).require("model")
}

func linkRule() *rule {
	return either(aName, object(properties{
		"from":       aName.describe("a fit, or the path of draws or of a saved prior"),
		"method":     choice(PriorMethods()...),
		"inflate":    aNumber.describe("variance factor"),
		"parameters": oneOrMore(either(aName, mapOf(aName))).describe("names, or {later: earlier}"),
	}))
}

func lineTestRule() *rule {
	return either(aName, object(properties{
		"line":        aName,
		"simulations": aNumber,
	}).require("line"))
}

func derivedRule() *rule {
	arguments := map[argument]*rule{
		aBand:           aPair,
		aBandOrAll:      either(aPair, choice("all")),
		twoBands:        oneOrMore(aPair),
		componentsOrAll: oneOrMore(aName),
		aTable:          aName,
	}
	options := properties{
		"components": oneOrMore(aName),
		"without":    oneOrMore(aName),
		"dataset":    aName,
		"absorbed":   aFlag,
		"unit":       choice(temperatureUnits...),
		"redshift":   aSetting,
	}
	var forms []*rule
	for _, q := range quantities {
		keys := properties{q.kind: arguments[q.takes]}
		for _, option := range q.options {
			keys[option] = options[option]
		}
		forms = append(forms, object(keys).require(q.kind))
	}
	return either(forms...)
}

func populationRule() *rule {
	pair := oneOrMore(aName)
	return object(properties{
		"fit":        aName,
		"where":      mapOf(oneOrMore(aName)).describe("for each column, [low, high] or the values that it may have"),
		"parameters": mapOf(distributionRule()),
		"correlation": either(pair, object(properties{
			"between":     pair,
			"coefficient": aSetting,
		}).require("between")),
	}).require("parameters")
}

func distributionRule() *rule {
	normal := object(properties{
		"mean":  aSetting,
		"sd":    aSetting,
		"slope": mapOf(aSetting).describe("the mean's slope against each of some catalogue columns"),
		"pivot": mapOf(aNumber).describe("each column's value at which `mean` applies"),
	})
	return either(choice(DistributionNormal, DistributionLogNormal), object(properties{
		DistributionNormal:    normal,
		DistributionLogNormal: normal.describe("of the natural log"),
		DistributionHistogram: oneOrMore(aNumber).describe("the bins' edges"),
	}))
}
